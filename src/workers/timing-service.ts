import type { Kernels } from "../kernels/kernels";
import { createReferenceKernels } from "../kernels/reference";
import { withCpuForm } from "../timing/cpu-forms";
import { measureWorkload, type Progress } from "../timing/measure";
import type { RunPoint } from "../timing/result";
import { measureCpuRoofs } from "../timing/roofline";
import { flopsOf, type Workload } from "../timing/workload";

export type BrowserEngine = "browser-reference" | "browser-tuned";

export interface TimingRequest {
  readonly engine: BrowserEngine;
  readonly workload: Workload;
  /** A workload that would take longer than this to time is skipped. */
  readonly budgetMs: number;
  readonly roofs: boolean;
}

const MACHINE = "This browser";
/** Work up to this size is quick on any engine. Anything larger is first tried at this size. */
const TRIAL_FLOPS = 2e8;
/** One call for the outputs, one to warm up and three samples. */
const FEWEST_CALLS = 5;

/** The least time that timing `workload` would take, judged from its first few tokens. */
async function forecastMs(kernels: Kernels, workload: Workload): Promise<number> {
  const flops = flopsOf(workload);
  if (flops <= TRIAL_FLOPS) return 0;
  // With fewer tokens than a batch, the tuned matmul waits for memory, and the forecast would be too long.
  const batch = kernels.mode.engine === "tuned" ? 32 : 1;
  const tokens = Math.max(batch, Math.floor((workload.tokens * TRIAL_FLOPS) / flops));
  if (tokens >= workload.tokens) return 0;
  const trial = { ...workload, tokens };
  return withCpuForm(kernels, trial, { first: 0, count: tokens }, async ({ run }) => {
    // The first call also makes the weights.
    await run();
    const started = performance.now();
    await run();
    return (FEWEST_CALLS * (performance.now() - started) * flops) / flopsOf(trial);
  });
}

/** Times the browser's two engines. A kernel cannot be interrupted, so the page cancels by ending the worker. */
export class TimingService {
  private reference?: Kernels;
  private tuned?: Promise<Kernels>;

  constructor(private readonly createTunedKernels: () => Promise<Kernels>) {}

  async time(request: TimingRequest, onProgress: (progress: Progress) => void): Promise<RunPoint> {
    const { engine, workload, budgetMs } = request;
    const kernels = await this.kernelsOf(engine);
    const forecast = await forecastMs(kernels, workload);
    if (forecast > budgetMs) {
      const [needed, budget] = [forecast, budgetMs].map((ms) => Math.ceil(ms / 1000));
      return { workload, engine, skipped: `It would take about ${needed} s, and the budget is ${budget} s` };
    }
    const result = await measureWorkload(kernels, workload, { engine, machine: MACHINE, onProgress });
    if (!request.roofs) return result;
    onProgress({ stage: "roofs", message: "Measuring the roofs" });
    return { ...result, roofs: await measureCpuRoofs(kernels, { machine: MACHINE }) };
  }

  private async kernelsOf(engine: BrowserEngine): Promise<Kernels> {
    if (engine === "browser-reference") {
      this.reference ??= createReferenceKernels();
      return this.reference;
    }
    this.tuned ??= this.createTunedKernels();
    return this.tuned;
  }
}
