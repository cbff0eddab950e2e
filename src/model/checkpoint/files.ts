/** The files of one model, wherever they are kept. */
export interface ModelFiles {
  /** The folder or address, for messages. */
  readonly location: string;
  /** In bytes, or undefined when there is no such file. */
  size(file: string): Promise<number | undefined>;
  read(file: string, offset: number, length: number): Promise<Uint8Array>;
}

/** A checkpoint that is broken or unsupported. The message names the file, tensor or key. */
export class CheckpointError extends Error {
  override readonly name = "CheckpointError";
}

/** The safetensors limit for a header, and far above Qwen's 11 MB tokenizer.json. */
export const MAX_JSON_BYTES = 100_000_000;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Editors on Windows add a byte order mark, and PowerShell writes UTF-16. */
export function decodeText(bytes: Uint8Array): string {
  const isUtf16 = bytes[0] === 0xff && bytes[1] === 0xfe;
  return new TextDecoder(isUtf16 ? "utf-16le" : "utf-8").decode(bytes);
}

export function parseJsonObject(text: string, what: string): Record<string, unknown> {
  let parsed: unknown;
  try {
    parsed = JSON.parse(text);
  } catch (error) {
    throw new CheckpointError(`${what} is not valid JSON: ${(error as Error).message}`);
  }
  if (!isRecord(parsed)) throw new CheckpointError(`${what} must hold a JSON object`);
  return parsed;
}

export async function readOptionalJson(
  files: ModelFiles,
  file: string,
): Promise<Record<string, unknown> | undefined> {
  const size = await files.size(file);
  if (size === undefined) return undefined;
  if (size > MAX_JSON_BYTES)
    throw new CheckpointError(`${file} has ${size} bytes; the limit is ${MAX_JSON_BYTES}`);
  return parseJsonObject(decodeText(await files.read(file, 0, size)), file);
}

export async function readJson(files: ModelFiles, file: string): Promise<Record<string, unknown>> {
  const json = await readOptionalJson(files, file);
  if (!json) throw new CheckpointError(`${files.location} has no ${file}`);
  return json;
}

export function filesInMemory(location: string, contents: ReadonlyMap<string, Uint8Array>): ModelFiles {
  return {
    location,
    size: async (file) => contents.get(file)?.length,
    async read(file, offset, length) {
      const bytes = contents.get(file);
      if (!bytes) throw new CheckpointError(`${location} has no ${file}`);
      return bytes.subarray(offset, offset + length);
    },
  };
}
