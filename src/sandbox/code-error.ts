/** A place in someone's code. Lines count from 1. */
export interface Place {
  readonly file?: string;
  readonly line?: number;
}

/** A fault in code that a reader wrote, with its place where that is known. */
export class CodeError extends Error implements Place {
  override readonly name: string = "CodeError";
  readonly file?: string;
  readonly line?: number;
  /** What the code had printed by then. */
  printed: readonly string[] = [];

  constructor(message: string, { file, line }: Place = {}) {
    super(message);
    this.file = file;
    this.line = line;
  }
}

export class DeadlinePassed extends CodeError {
  override readonly name = "DeadlinePassed";

  constructor(deadlineMs: number) {
    super(`Stopped after ${deadlineMs / 1000} s. Is there a loop that never ends?`);
  }
}
