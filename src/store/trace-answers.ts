/** The latest answer for each figure on traces. */
import { create } from "zustand";
import type { View } from "../workers/traces/analysis";
import type { TraceFocus, TraceQuestion } from "../workers/traces/service";
import { ensureHeld, traceWorker } from "./trace-library";
import { titleOf } from "./trace-selection";

export interface Asked {
  readonly question: TraceQuestion;
  /** What it is about. */
  readonly views: readonly View[];
  /** Equal for questions with the same answer. */
  readonly key: string;
}

export interface TraceReply {
  readonly asked: Asked;
  readonly answer?: { readonly result: unknown; readonly focus: TraceFocus; readonly subject: string };
  readonly problem?: { readonly message: string; readonly isError: boolean };
}

/** By the figure's title. */
export const useTraceReplies = create<Readonly<Record<string, TraceReply | undefined>>>(() => ({}));

/** Of the layer that the latest answer was about. */
export const useBusiestExpert = create<{ readonly expert?: number }>(() => ({}));

/** The library refuses with a RangeError what a trace is not fit for, which is no fault. */
const ORDINARY = ["Unavailable", "RangeError"];

async function replyTo(asked: Asked): Promise<TraceReply> {
  try {
    await Promise.all([asked.question.view, ...asked.views].map(({ id }) => ensureHeld(id)));
    const answer = await traceWorker.call((service) => service.ask(asked.question));
    if (asked.question.expert === undefined) useBusiestExpert.setState({ expert: answer.focus.expert });
    return { asked, answer: { ...answer, subject: asked.views.map(titleOf).join(" against ") } };
  } catch (error) {
    const { name, message } = error as Error;
    const cause = name === "WorkerCrash" ? `The worker stopped: ${message}` : message;
    return { asked, problem: { message: cause, isError: !ORDINARY.includes(name) } };
  }
}

const newest = new Map<string, Asked>();
/** By figure and traces: a slow load of one trace must not hold up a question about another. */
const underWay = new Set<string>();

/** A figure has one question under way. Of those that come meanwhile, as from a dragged slider, the last is asked. */
export async function askAboutTrace(figure: string, asked: Asked): Promise<void> {
  newest.set(figure, asked);
  const lineOf = ({ views }: Asked) => JSON.stringify([figure, views.map(({ id }) => id)]);
  const line = lineOf(asked);
  if (underWay.has(line)) return;
  underWay.add(line);
  for (let next = asked; next.key !== useTraceReplies.getState()[figure]?.asked.key; ) {
    const reply = await replyTo(next);
    next = newest.get(figure) ?? next;
    if (lineOf(next) !== line) break;
    useTraceReplies.setState({ [figure]: reply });
  }
  underWay.delete(line);
}

let backlog = Promise.resolve();

/** For figures out of sight: one at a time, and only while still wanted. */
export function askInTurn(figure: string, asked: Asked, signal: AbortSignal): void {
  backlog = backlog.then(() => (signal.aborted ? undefined : askAboutTrace(figure, asked)));
}
