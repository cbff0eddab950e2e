import { FormatError } from "./format-error";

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
    throw new FormatError(`${what} is not valid JSON: ${(error as Error).message}`);
  }
  if (!isRecord(parsed)) throw new FormatError(`${what} must hold a JSON object`);
  return parsed;
}
