/** A file that is broken or unsupported. The message names the file and the place in it. */
export class FormatError extends Error {
  override readonly name = "FormatError";
}
