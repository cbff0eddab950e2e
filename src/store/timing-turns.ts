/** A CPU timing is only worth having if nothing else of ours used the CPU meanwhile. */
import { useAnswers, useEngine } from "./answers";
import { useNotebook } from "./notebook";

let lastTurn: Promise<unknown> = Promise.resolve();

/** Runs timings and simulations one at a time: across tabs, or on a plain-http address within this tab. */
export function inTurn<Result>(signal: AbortSignal, task: () => Promise<Result>): Promise<Result> {
  if (navigator.locks) return navigator.locks.request("moe-lab timing", { signal }, task) as Promise<Result>;
  const turn = lastTurn.then(() => {
    signal.throwIfAborted();
    return task();
  });
  lastTurn = turn.catch(() => undefined);
  return untilAborted(turn, signal);
}

export function untilAborted<Result>(work: Promise<Result>, signal: AbortSignal): Promise<Result> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason);
    signal.addEventListener("abort", abort);
    if (signal.aborted) abort();
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}

/** Every figure of the notebook says that it is busy while a worker computes it. Ours only wait their turn. */
const BUSY_FIGURE = ".cell[aria-busy=true]:not(#timing *, #neuron-core *)";
const LOOK_EVERY_MS = 50;
const LONGEST_WAIT_MS = 20_000;
const MOST_ATTEMPTS = 3;

/** On real weights, a figure out of sight is only waiting to be seen. */
function isPageBusy(): boolean {
  const isReal = useNotebook.getState().input.source.kind === "real";
  return [...document.querySelectorAll(BUSY_FIGURE)].some((figure) => {
    if (!isReal) return true;
    const { top, bottom } = figure.getBoundingClientRect();
    return bottom > 0 && top < innerHeight;
  });
}

/** False if the page was still busy at the end of the wait. The first pause lets it draw the last result. */
async function pageSettles(signal: AbortSignal, onWait: () => void): Promise<boolean> {
  for (const started = Date.now(); Date.now() - started < LONGEST_WAIT_MS; onWait()) {
    await new Promise((resolve) => setTimeout(resolve, LOOK_EVERY_MS));
    signal.throwIfAborted();
    if (!isPageBusy()) return true;
  }
  return false;
}

/** Measures once the other figures are done, and again if one of them started meanwhile. */
export async function undisturbed<Result>(
  measure: () => Promise<Result>,
  { signal, onWait }: { signal: AbortSignal; onWait(): void },
): Promise<{ result: Result; wasAlone: boolean }> {
  for (let attempt = 1; ; attempt++) {
    const hasSettled = await pageSettles(signal, onWait);
    let wasAlone = hasSettled;
    const watcher = new MutationObserver(() => {
      wasAlone &&= !isPageBusy();
    });
    watcher.observe(document.body, { subtree: true, attributeFilter: ["aria-busy"] });
    const [answers, engine] = [useAnswers.getState(), useEngine.getState()];
    const result = await measure().finally(() => watcher.disconnect());
    // Any news from the lab worker means that it was at work.
    wasAlone &&= answers === useAnswers.getState() && engine === useEngine.getState();
    if (wasAlone || !hasSettled || attempt === MOST_ATTEMPTS) return { result, wasAlone };
  }
}
