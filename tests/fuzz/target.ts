/** What each file in targets/ exports as `target`. */
export interface Target {
  /** Good inputs, which the fuzzer damages. Each must parse. */
  samples(): Uint8Array[] | Promise<Uint8Array[]>;
  parse(bytes: Uint8Array): unknown;
  /** The class of every refusal, where the parser promises one. */
  readonly refusal?: new (
    ...args: never[]
  ) => Error;
}

/** What the JavaScript engine says when code trips over its input. */
const ACCIDENT =
  /Cannot (read|set|destructure|convert|use)|is not (a function|iterable|defined)|Invalid (typed )?(array|string) length|Maximum call stack|allocation failed|outside the bounds|out of bounds|\[object Object\]/;
const LONGEST_MESSAGE = 1000;

/** Throws unless `error` is one that a person could act on. */
export function checkRefusal(error: unknown, { refusal = Error }: Pick<Target, "refusal">): void {
  const isClear =
    error instanceof refusal &&
    !(error instanceof TypeError) &&
    error.message.length > 0 &&
    error.message.length <= LONGEST_MESSAGE &&
    !ACCIDENT.test(error.message);
  if (!isClear) throw new Error(`Not a clear refusal: ${String(error).slice(0, 300)}`, { cause: error });
}
