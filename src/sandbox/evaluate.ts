/** Turns TypeScript into running code. It protects nothing by itself: in the page, use it only inside a Sandbox. */
import { transform } from "sucrase";
import { CodeError, type Place } from "./code-error";

export type Exports = Record<string, unknown>;

/** Marks the stack frames of evaluated code. */
const SCHEME = "yours:///";
const FRAME = /yours:\/\/\/([^\s:]+):(\d+)/g;

/** Every line stays where it was, so the engine's line numbers are the author's. */
function compile(file: string, source: string): string {
  try {
    return transform(source, { transforms: ["typescript", "imports"], disableESTransforms: true }).code;
  } catch (error) {
    const { message, loc } = error as Error & { loc?: { line: number } };
    throw new CodeError(`SyntaxError: ${message.replace(/ \(\d+:\d+\)$/, "")}`, { file, line: loc?.line });
  }
}

/** V8 keeps the line of a syntax error out of the error itself, and tells it only to `onerror`. */
function lineOfSyntaxError(error: Error & { lineNumber?: number }): number | undefined {
  if (error.lineNumber || typeof reportError === "undefined") return error.lineNumber;
  let line: number | undefined;
  const listen = (event: ErrorEvent) => {
    event.preventDefault();
    line = event.lineno;
  };
  addEventListener("error", listen, { once: true });
  reportError(error);
  return line;
}

function noImports(path: string): never {
  throw new Error(`There is nothing to import here, so “${path}” cannot be loaded`);
}

function run(file: string, source: string, scope: Exports, keyword: "" | "async") {
  const exports: Exports = {};
  const given = { require: noImports, ...scope, exports };
  // The inner function lets the code declare a name that the scope also has.
  const wrapped = `(function (${Object.keys(given)}) { return (${keyword} function () {${compile(file, source)}\n})(); })\n//# sourceURL=${SCHEME}${file}`;
  let body: (...values: unknown[]) => unknown;
  try {
    // biome-ignore lint/security/noGlobalEval: running the reader's code is this file's job.
    body = globalThis.eval(wrapped);
  } catch (error) {
    const line = lineOfSyntaxError(error as Error);
    throw new CodeError(String(error), { file, line: line && Math.min(line, source.split("\n").length) });
  }
  return { exports, finished: body(...Object.values(given)) };
}

/** Runs a module and returns its exports. The names in `scope` are its globals; `require` serves its imports. */
export function evaluate(file: string, source: string, scope: Exports = {}): Exports {
  return run(file, source, scope, "").exports;
}

/** Like `evaluate`, for code that may `await` at its top level. */
export async function evaluateAsync(file: string, source: string, scope: Exports = {}): Promise<Exports> {
  const { exports, finished } = run(file, source, scope, "async");
  await finished;
  return exports;
}

/** The innermost line of evaluated code that an error passed through, in a file that `isWanted`. */
export function placeOf(error: unknown, isWanted: (file: string) => boolean = () => true): Place {
  if (error instanceof CodeError && error.file) return { file: error.file, line: error.line };
  const stack = error instanceof Error ? (error.stack ?? "") : "";
  const frame = [...stack.matchAll(FRAME)].find(([, file]) => isWanted(file));
  return frame ? { file: frame[1], line: Number(frame[2]) } : {};
}
