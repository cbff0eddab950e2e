import type { Tokenizer } from "./tokenizer";

const STAND_INS: Record<string, string> = { " ": "·", "\n": "↵", "\t": "⇥", "\r": "␍" };
const SUPERSCRIPTS = "⁰¹²³⁴";
const SUBSCRIPTS = "₀₁₂₃₄";

/** Characters that would show as nothing, or change their neighbours, are spelled out. */
function visible(text: string): string {
  return text
    .replace(/[\p{C}\p{Z}\p{Variation_Selector}]/gu, (character) => {
      const code = (character.codePointAt(0) as number).toString(16).toUpperCase().padStart(4, "0");
      return STAND_INS[character] ?? `U+${code}`;
    })
    .replace(/^\p{M}/u, "◌$&");
}

const strictUtf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const continuesCharacter = (byte: number | undefined) => byte !== undefined && (byte & 0xc0) === 0x80;

function readableText(bytes: Uint8Array): string | undefined {
  try {
    return visible(strictUtf8.decode(bytes));
  } catch {
    return undefined;
  }
}

/** For each byte, the bytes of its character. A stray byte stands alone. */
function characterSpans(bytes: Uint8Array): { start: number; end: number }[] {
  const spans: { start: number; end: number }[] = [];
  while (spans.length < bytes.length) {
    const span = { start: spans.length, end: spans.length + 1 };
    // A first byte begins with as many 1 bits as its character has bytes.
    const length = Math.min(4, Math.clz32(~(bytes[span.start] << 24)));
    while (span.end - span.start < length && continuesCharacter(bytes[span.end])) span.end++;
    while (spans.length < span.end) spans.push(span);
  }
  return spans;
}

function concatenate(parts: readonly Uint8Array[]): Uint8Array {
  return Uint8Array.from(parts.flatMap((part) => [...part]));
}

/**
 * Readable text for each token of a sequence. A character that is split over several tokens is
 * shown whole in each, with the part that the token is: 😀¹⁄₄. Bytes that complete no character
 * are shown in hex: ‹E4›.
 */
export function tokenLabels(tokenizer: Tokenizer, ids: readonly number[]): string[] {
  const parts = ids.map((id) => tokenizer.bytesOf(id));
  const bytes = concatenate(parts);
  const tokenOfByte = parts.flatMap((part, token) => Array<number>(part.length).fill(token));

  const characters = characterSpans(bytes);

  let offset = 0;
  return parts.map((part, token) => {
    const [first, last] = [offset, offset + part.length - 1];
    offset += part.length;
    if (part.length === 0) return `‹id ${ids[token]}›`;

    const [start, end] = [characters[first].start, characters[last].end];
    const text = readableText(bytes.subarray(start, end));
    if (text === undefined)
      return `‹${[...part].map((byte) => byte.toString(16).toUpperCase().padStart(2, "0")).join(" ")}›`;
    if (start === first && end === last + 1) return text;

    const split = characters[end > last + 1 ? last : first];
    const [from, to] = [tokenOfByte[split.start], tokenOfByte[split.end - 1]];
    return `${text}${SUPERSCRIPTS[token - from + 1]}⁄${SUBSCRIPTS[to - from + 1]}`;
  });
}

/** Each token's own text, for a trace. A token that is part of a character gets its label. */
export function tokenTexts(tokenizer: Tokenizer, ids: readonly number[]): string[] {
  return tokenLabels(tokenizer, ids).map((label, token) => {
    const bytes = tokenizer.bytesOf(ids[token]);
    return bytes.length > 0 && readableText(bytes) !== undefined ? strictUtf8.decode(bytes) : label;
  });
}

/** The text of a sequence of tokens. */
export function decodeTokens(tokenizer: Tokenizer, ids: readonly number[]): string {
  return new TextDecoder("utf-8", { ignoreBOM: true }).decode(
    concatenate(ids.map((id) => tokenizer.bytesOf(id))),
  );
}
