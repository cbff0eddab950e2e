import type { Need } from "../../routing/needs";
import type { Steps } from "../../routing/steps";
import type { RoutingTrace, TraceLayer } from "../../routing/trace";
import { nextTask } from "../next-task";

/** One part of one open trace. */
export interface View {
  readonly id: string;
  readonly part: string;
}

export interface Subject {
  readonly view: View;
  readonly trace: RoutingTrace;
  readonly layer: TraceLayer;
  readonly expert: number;
  /** Stretches from all along a long trace, or all of a short one. */
  sample(): RoutingTrace;
  /** Another trace, or another part of this one. */
  traceOf(view: View): RoutingTrace;
  /** Its loads alone, which are counted once. */
  totalsOf(view: View): RoutingTrace;
}

export interface Analysis<Args, Result> {
  readonly needs?: readonly Need[];
  /** What the result depends on. It is kept, so that a change to anything else costs nothing. */
  readonly scope: "trace" | "layer" | "expert";
  run(subject: Subject, args: Args): Result | Promise<Result>;
}

export function analysis<Result, Args = undefined>(
  definition: Analysis<Args, Result>,
): Analysis<Args, Result> {
  return definition;
}

const UNINTERRUPTED_MS = 15;

/** Lets other questions in between the steps: all layers of a long trace take a while. */
export async function politely<Result>(steps: Steps<Result>): Promise<Result> {
  for (let since = performance.now(); ; ) {
    const step = steps.next();
    if (step.done) return step.value;
    if (performance.now() - since < UNINTERRUPTED_MS) continue;
    await nextTask();
    since = performance.now();
  }
}

const LONGEST_TOKEN = 40;

/** A token's text on one line, or its id when the trace has no text. */
export function tokenName({ tokenTexts, tokenIds }: RoutingTrace, token: number): string | undefined {
  const text = tokenTexts?.[token]
    ?.slice(0, LONGEST_TOKEN)
    .replaceAll(" ", "·")
    .replaceAll("\n", "↵")
    .replaceAll("\t", "⇥");
  return text || (tokenIds && `id ${tokenIds[token]}`);
}
