/** A file that is broken or unsupported. The message names the file and the place in it. */
export class FormatError extends Error {
  override readonly name = "FormatError";

  /** A name quoted from a file can be of any length, so a very long one loses its middle. */
  constructor(message: string, options?: ErrorOptions) {
    super(
      message.replace(/\S{300,}/g, (word) => `${word.slice(0, 100)}…${word.slice(-40)}`),
      options,
    );
  }
}
