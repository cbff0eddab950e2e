import { proxy } from "comlink";
import { create } from "zustand";
import { firstRun } from "../workers/generated/first-run";
import type { Answer, QueryArgs, QueryName } from "../workers/lab/queries";
import type { LabProgress, LabService, Question } from "../workers/lab/service";
import { SupervisedWorker, type WorkerCrash } from "../workers/supervised-worker";
import { useNotebook } from "./notebook";

/** A query's latest result. The last good `data` stays beside a problem, so that the page keeps its shape. */
export interface Reply<Name extends QueryName> {
  readonly data?: Answer<Name>;
  readonly problem?: { readonly message: string; readonly isError: boolean };
  /** What it is the reply to. Absent for the recorded first run. */
  readonly question?: Question;
}

export const useAnswers = create<{ readonly [Name in QueryName]?: Reply<Name> }>(() => ({
  overview: { data: firstRun.overview },
  predictions: { data: firstRun.predictions },
}));

interface Engine extends LabProgress {
  /** Goes up with each new worker, so that every figure asks again. */
  readonly generation: number;
  readonly crash?: { readonly reason: string; readonly gaveUp: boolean };
}

export const useEngine = create<Engine>(() => ({ generation: 0 }));

/** More crashes than this within a minute, and restarting is left to the reader. */
const AUTOMATIC_RESTARTS = 3;
let recentCrashes: number[] = [];

/** The newest question of each name that the worker has been sent. */
const asked = new Map<QueryName, Question>();
const shownNumbers = new Map<QueryName, number>();
let lastNumber = 0;

const worker = new SupervisedWorker<LabService>({
  spawn: () =>
    new Worker(new URL("../workers/lab.worker.ts", import.meta.url), { type: "module", name: "lab" }),
  prepare: (lab) =>
    lab.start(
      document.baseURI,
      proxy((progress: LabProgress) => useEngine.setState(progress)),
    ),
  onCrash({ message }: WorkerCrash) {
    recentCrashes = [...recentCrashes.filter((time) => Date.now() - time < 60_000), Date.now()];
    startAfresh({ reason: message, gaveUp: recentCrashes.length > AUTOMATIC_RESTARTS });
  },
});

/** Has every figure ask again, as after a failed download. */
export function askAgain(): void {
  asked.clear();
  useEngine.setState(({ generation }) => ({ generation: generation + 1 }));
}

function startAfresh(crash?: Engine["crash"]): void {
  useEngine.setState({ mode: undefined, hubDownload: undefined, crash });
  askAgain();
}

export function restartEngine(): void {
  recentCrashes = [];
  worker.stop();
  startAfresh();
}

export function dismissCrash(): void {
  useEngine.setState({ crash: undefined });
}

// Whatever is still queued is about the old input, and would hold up the figures on screen.
useNotebook.subscribe(({ input }, previous) => {
  if (input === previous.input) return;
  asked.clear();
  worker.call((lab) => lab.cancelAll()).catch(ignoreIfCrashed);
});

/** A crash has its own notice, and every figure asks again after it. */
function ignoreIfCrashed(error: Error): void {
  if (error.name !== "WorkerCrash") throw error;
}

/** The overview is the one answer that the selection does not affect. */
export function isSameQuestion(a: Question | undefined, b: Question): boolean {
  const sameSelection = b.name === "overview" || a?.selection === b.selection;
  return a?.input === b.input && sameSelection && JSON.stringify(a.args) === JSON.stringify(b.args);
}

/** These never go to the sandbox: they carry a Hub token, read files that it lacks, or are about the originals. */
const ABOUT_NO_EDIT: readonly QueryName[] = [
  "checkpointPrice",
  "cacheUse",
  "trainingBalance",
  "trainingResult",
  "samplesTrace",
  "outcomeUnedited",
];

/** Edited kernels run in the bundled model only, since the sandbox can download nothing. */
function send(question: Question): Promise<unknown> {
  const { name, input } = question;
  if (input.edits && input.source.kind !== "real" && !ABOUT_NO_EDIT.includes(name))
    return import("./edited-lab").then(({ askEditedLab }) => askEditedLab(question));
  return worker.call((lab) => lab.ask(question));
}

/** Asks once, for a caller that keeps the answer itself. Rejects with "Cancelled" if the input changes first. */
export function request<Name extends QueryName>(name: Name, args: QueryArgs<Name>): Promise<Answer<Name>> {
  const { input, selection } = useNotebook.getState();
  return send({ name, args, input, selection }) as Promise<Answer<Name>>;
}

/** Asks about the current input and selection. The reply arrives in `useAnswers`, under the query's name. */
export function ask<Name extends QueryName>(name: Name, args: QueryArgs<Name>): void {
  const { input, selection } = useNotebook.getState();
  const { generation, crash } = useEngine.getState();
  const question: Question = { name, args, input, selection };
  if (crash?.gaveUp || isSameQuestion(asked.get(name), question)) return;
  asked.set(name, question);

  // The worker and the sandbox each answer in order, but one can overtake the other.
  const number = ++lastNumber;
  const show = (reply: object) => {
    if (number < (shownNumbers.get(name) ?? 0)) return;
    shownNumbers.set(name, number);
    useAnswers.setState({ [name]: { ...reply, question } });
  };
  send(question).then(
    (data) => show({ data }),
    (error: Error) => {
      const isObsolete =
        ["Cancelled", "WorkerCrash"].includes(error.name) || generation !== useEngine.getState().generation;
      if (isObsolete) return;
      const problem = { message: error.message, isError: error.name !== "Unavailable" };
      show({ data: useAnswers.getState()[name]?.data, problem });
    },
  );
}
