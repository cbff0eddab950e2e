import { CheckpointError, isRecord, MAX_JSON_BYTES, type ModelFiles, parseJsonObject } from "./files";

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
  files: ModelFiles,
  file: string,
  size: number,
): Promise<{ text: string; end: number }> {
  if (size < LENGTH_BYTES + 2) throw new CheckpointError(`${file} is truncated: it has only ${size} bytes`);
  const start = await files.read(file, 0, LENGTH_BYTES + 1);
  if (new TextDecoder().decode(start).startsWith("version h")) {
    throw new CheckpointError(`${file} is a Git LFS pointer, not the weights: run "git lfs pull"`);
  }
  if (start[LENGTH_BYTES] !== "{".charCodeAt(0))
    throw new CheckpointError(`${file} is not a safetensors file`);

  const length = new DataView(start.buffer, start.byteOffset).getBigUint64(0, true);
  if (length > MAX_JSON_BYTES) {
    throw new CheckpointError(`${file} claims a header of ${length} bytes; the limit is ${MAX_JSON_BYTES}`);
  }
  const end = LENGTH_BYTES + Number(length);
  if (end > size)
    throw new CheckpointError(`${file} is truncated: its header needs ${end} bytes, but it has ${size}`);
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
    throw new CheckpointError(`${file}: tensor ${name} lacks a valid dtype, shape or data_offsets`);
  }
  const byteLength = offsets[1] - offsets[0];
  const valueBytes = DTYPE_BYTES.get(dtype);
  // An unknown dtype is refused only if the model needs that tensor.
  const needed =
    valueBytes === undefined ? byteLength : shape.reduce((bytes, size) => bytes * size, valueBytes);
  if (needed !== byteLength) {
    throw new CheckpointError(
      `${file}: tensor ${name} has ${byteLength} bytes, but ${dtype} [${shape.join(", ")}] needs ${needed}`,
    );
  }
  return { name, file, dtype, shape, offset: dataStart + offsets[0], byteLength };
}

/** Lists a safetensors file's tensors, and checks that they fill it exactly. Reads only the header. */
export async function listTensors(files: ModelFiles, file: string, size: number): Promise<TensorEntry[]> {
  const { text, end: dataStart } = await readHeaderText(files, file, size);
  const entries = Object.entries(parseJsonObject(text, `The header of ${file}`))
    .filter(([name]) => name !== "__metadata__")
    .map(([name, entry]) => parseEntry(file, name, entry, dataStart))
    .sort((a, b) => a.offset - b.offset || a.byteLength - b.byteLength);

  let end = dataStart;
  for (const { name, offset, byteLength } of entries) {
    if (offset !== end) {
      throw new CheckpointError(
        `${file}: tensor ${name} ${offset < end ? "overlaps the one before it" : "follows a gap"}`,
      );
    }
    end += byteLength;
    if (end > size) {
      throw new CheckpointError(
        `${file} is truncated: tensor ${name} ends at byte ${end}, but the file has ${size}`,
      );
    }
  }
  if (end < size) throw new CheckpointError(`${file} has ${size - end} bytes that belong to no tensor`);
  return entries;
}
