import type { Caller } from "../access/callers";

export interface Grant {
  /** The run is stopped after this long. At 0 it does not start. */
  readonly seconds: number;
  settle(usedSeconds: number): void;
}

/** Limits on the time that some callers may have. */
export interface Rationing {
  /** Throws a Refusal for one who has none left. */
  admit(caller: Caller): void;
  /** Asked as a run starts, about all who wait for it. Undefined if it is not rationed. */
  grant(callers: readonly Caller[]): Grant | undefined;
}
