import type { Analysis } from "./analysis";
import * as balance from "./balance";
import { comparison } from "./comparison";
import * as structure from "./structure";
import * as whatIfs from "./what-ifs";

/** What a figure can ask about a trace. */
export const analyses = { ...balance, ...structure, comparison, ...whatIfs };

export type AnalysisName = keyof typeof analyses;
type Parts<Name extends AnalysisName> =
  (typeof analyses)[Name] extends Analysis<infer Args, infer Result> ? { args: Args; result: Result } : never;
export type ArgsOf<Name extends AnalysisName> = Parts<Name>["args"];
export type ResultOf<Name extends AnalysisName> = Parts<Name>["result"];
