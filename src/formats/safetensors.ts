import { FormatError } from "./format-error";
import { isRecord, MAX_JSON_BYTES, parseJsonObject } from "./json";

interface ReadableFiles {
  read(file: string, offset: number, length: number): Promise<Uint8Array>;
}

/** Where a tensor's bytes are. */
export interface TensorEntry {
  readonly name: string;
  readonly file: string;
  readonly dtype: string;
  readonly shape: readonly number[];
  /** From the start of the file. */
  readonly offset: number;
  readonly byteLength: number;
}

const LENGTH_BYTES = 8;

export const DTYPE_BYTES: ReadonlyMap<string, number> = new Map(
  Object.entries({
    ...{ BOOL: 1, U8: 1, I8: 1, F8_E4M3: 1, F8_E5M2: 1 },
    ...{ U16: 2, I16: 2, F16: 2, BF16: 2 },
    ...{ U32: 4, I32: 4, F32: 4 },
    ...{ U64: 8, I64: 8, F64: 8 },
  }),
);

function isCounts(value: unknown): value is number[] {
  return Array.isArray(value) && value.every((count) => Number.isSafeInteger(count) && count >= 0);
}

async function readHeaderText(
  files: ReadableFiles,
  file: string,
  size: number,
): Promise<{ text: string; end: number }> {
  if (size < LENGTH_BYTES + 2) throw new FormatError(`${file} is truncated: it has only ${size} bytes`);
  const start = await files.read(file, 0, LENGTH_BYTES + 1);
  if (new TextDecoder().decode(start).startsWith("version h")) {
    throw new FormatError(`${file} is a Git LFS pointer, not the weights: run "git lfs pull"`);
  }
  if (start[LENGTH_BYTES] !== "{".charCodeAt(0)) throw new FormatError(`${file} is not a safetensors file`);

  const length = new DataView(start.buffer, start.byteOffset).getBigUint64(0, true);
  if (length > MAX_JSON_BYTES) {
    throw new FormatError(`${file} claims a header of ${length} bytes; the limit is ${MAX_JSON_BYTES}`);
  }
  const end = LENGTH_BYTES + Number(length);
  if (end > size)
    throw new FormatError(`${file} is truncated: its header needs ${end} bytes, but it has ${size}`);
  return { text: new TextDecoder().decode(await files.read(file, LENGTH_BYTES, Number(length))), end };
}

function parseEntry(file: string, name: string, entry: unknown, dataStart: number): TensorEntry {
  const { dtype, shape, data_offsets: offsets } = isRecord(entry) ? entry : ({} as Record<string, unknown>);
  if (
    typeof dtype !== "string" ||
    !isCounts(shape) ||
    !isCounts(offsets) ||
    offsets.length !== 2 ||
    offsets[1] < offsets[0]
  ) {
    throw new FormatError(`${file}: tensor ${name} lacks a valid dtype, shape or data_offsets`);
  }
  const byteLength = offsets[1] - offsets[0];
  const valueBytes = DTYPE_BYTES.get(dtype);
  // An unknown dtype is refused only if the model needs that tensor.
  const needed =
    valueBytes === undefined ? byteLength : shape.reduce((bytes, size) => bytes * size, valueBytes);
  if (needed !== byteLength) {
    throw new FormatError(
      `${file}: tensor ${name} has ${byteLength} bytes, but ${dtype} [${shape.join(", ")}] needs ${needed}`,
    );
  }
  return { name, file, dtype, shape, offset: dataStart + offsets[0], byteLength };
}

export interface SafetensorsHeader {
  /** In the order of their bytes. */
  readonly tensors: TensorEntry[];
  readonly metadata: Record<string, unknown>;
}

/** Lists a safetensors file's tensors, and checks that they fill it exactly. Reads only the header. */
export async function readHeader(
  files: ReadableFiles,
  file: string,
  size: number,
): Promise<SafetensorsHeader> {
  const { text, end: dataStart } = await readHeaderText(files, file, size);
  const { __metadata__: metadata, ...listed } = parseJsonObject(text, `The header of ${file}`);
  const entries = Object.entries(listed)
    .map(([name, entry]) => parseEntry(file, name, entry, dataStart))
    .sort((a, b) => a.offset - b.offset || a.byteLength - b.byteLength);

  let end = dataStart;
  for (const { name, offset, byteLength } of entries) {
    if (offset !== end) {
      throw new FormatError(
        `${file}: tensor ${name} ${offset < end ? "overlaps the one before it" : "follows a gap"}`,
      );
    }
    end += byteLength;
    if (end > size) {
      throw new FormatError(
        `${file} is truncated: tensor ${name} ends at byte ${end}, but the file has ${size}`,
      );
    }
  }
  if (end < size) throw new FormatError(`${file} has ${size - end} bytes that belong to no tensor`);
  return { tensors: entries, metadata: isRecord(metadata) ? metadata : {} };
}

export async function listTensors(files: ReadableFiles, file: string, size: number): Promise<TensorEntry[]> {
  return (await readHeader(files, file, size)).tensors;
}
