import { Tokenizer as HubTokenizer } from "@huggingface/tokenizers";
import { CheckpointError, isRecord, type ModelFiles, readJson, readOptionalJson } from "../checkpoint/files";

export interface Tokenizer {
  encode(text: string): number[];
  /** A token's UTF-8 bytes, which may begin or end inside a character. */
  bytesOf(id: number): Uint8Array;
}

/** Byte-level BPE spells each byte as a character: printable Latin-1 as itself, the rest from U+0100 on. */
function byteAlphabet(): Map<string, number> {
  const alphabet = new Map<string, number>();
  let standIn = 0x100;
  for (let byte = 0; byte < 256; byte++) {
    const printable = (byte > 0x20 && byte < 0x7f) || (byte > 0xa0 && byte !== 0xad);
    alphabet.set(String.fromCodePoint(printable ? byte : standIn++), byte);
  }
  return alphabet;
}

export async function openTokenizer(files: ModelFiles): Promise<Tokenizer> {
  const json = await readJson(files, "tokenizer.json");
  const config = (await readOptionalJson(files, "tokenizer_config.json")) ?? {};
  let tokenizer: HubTokenizer;
  try {
    tokenizer = new HubTokenizer(json, config);
  } catch (error) {
    throw new CheckpointError(`tokenizer.json cannot be read: ${(error as Error).message}`);
  }

  const alphabet = byteAlphabet();
  const added = tokenizer.get_added_tokens_decoder();
  const isByteLevel = isRecord(json.decoder) && json.decoder.type === "ByteLevel";
  return {
    encode: (text) => (text === "" ? [] : tokenizer.encode(text).ids),
    bytesOf(id) {
      const spelling = tokenizer.id_to_token(id) ?? "";
      if (added.has(id) || !isByteLevel) return new TextEncoder().encode(spelling);
      return Uint8Array.from(spelling, (character) => alphabet.get(character) ?? 0x3f);
    },
  };
}
