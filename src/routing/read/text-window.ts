import { checkLimit } from "../limits";

export const WINDOW = 2 ** 20;

/** From a file's first bytes. Undefined when they are not text. */
export function encodingOf(start: Uint8Array): string | undefined {
  const zerosAt = (parity: number) =>
    start.subarray(0, 64).filter((byte, at) => byte === 0 && at % 2 === parity).length;
  const most = 0.4 * Math.min(64, start.length);
  const isPrintable = start
    .subarray(0, 64)
    .every((byte) => byte === 0 || byte >= 32 || (byte >= 9 && byte <= 13));
  if (
    (start[0] === 0xff && start[1] === 0xfe && start[2] !== 0xff) ||
    (isPrintable && zerosAt(1) > most && zerosAt(0) === 0)
  )
    return "utf-16le";
  if (
    (start[0] === 0xfe && start[1] === 0xff && start[2] !== 0xff) ||
    (isPrintable && zerosAt(0) > most && zerosAt(1) === 0)
  )
    return "utf-16be";
  if (start.subarray(0, 4096).filter((byte) => byte === 0).length > Math.min(4096, start.length) / 50)
    return undefined;
  try {
    new TextDecoder("utf-8", { fatal: true }).decode(start, { stream: true });
    return "utf-8";
  } catch {
    // Excel on Windows. A few broken characters, as byte-level tokens leave, do not make a UTF-8 file this.
    return /[^\0-\x7f\ufffd]/.test(new TextDecoder().decode(start)) ? "utf-8" : "windows-1252";
  }
}

/** The part of a stream of text that is being read. */
export class TextWindow {
  text = "";
  /** What comes before this has been read. */
  at = 0;
  isFinal = false;
  private bytes = 0;
  private readonly decoder: TextDecoder;

  constructor(
    private readonly chunks: AsyncIterator<Uint8Array>,
    encoding: string,
  ) {
    this.decoder = new TextDecoder(encoding);
  }

  /** Drops what has been read, and holds at least `length` characters unless the text ends first. */
  async fill(length = 2 * WINDOW): Promise<void> {
    const parts = [this.text.slice(this.at)];
    for (let held = parts[0].length; held < length && !this.isFinal; ) {
      const { done, value } = await this.chunks.next();
      this.isFinal = Boolean(done);
      this.bytes += value?.length ?? 0;
      checkLimit(this.bytes, "textBytes", "bytes of text");
      // Decoding is far faster when no character is left half read.
      const isWhole = done || (this.decoder.encoding === "utf-8" && value[value.length - 1] < 0x80);
      const part = this.decoder.decode(value, { stream: !isWhole });
      parts.push(part);
      held += part.length;
    }
    this.text = parts.join("");
    this.at = 0;
  }
}
