import { describeMode, type Kernels } from "../kernels/kernels";
import { checkOutputs } from "./accuracy";
import { withCpuForm } from "./cpu-forms";
import { weightReads } from "./inputs";
import type { Engine, RunResult } from "./result";
import { sampleOutput } from "./samples";
import { breathe, type StopwatchOptions, timeCalls } from "./stopwatch";
import { outputsOf, type Workload } from "./workload";

export interface Progress {
  readonly stage: string;
  readonly message: string;
}

export interface MeasureOptions extends StopwatchOptions {
  readonly engine: Exclude<Engine, "simulator" | "device">;
  /** The machine, as well as the caller knows it. The engine's mode and threads are added to it. */
  readonly machine: string;
  onProgress?(progress: Progress): void;
}

export function describeHardware(machine: string, kernels: Kernels): string {
  return `${machine}: ${describeMode(kernels.mode)}`;
}

/** Runs a workload once for its outputs, checks them, and times it. Nothing else may use `kernels` meanwhile. */
export function measureWorkload(
  kernels: Kernels,
  workload: Workload,
  { engine, machine, onProgress, ...stopwatch }: MeasureOptions,
): Promise<RunResult> {
  const started = performance.now();
  const { kernel, tokens } = workload;
  onProgress?.({ stage: "inputs", message: `Making the inputs of ${kernel}` });

  return withCpuForm(kernels, workload, { first: 0, count: tokens }, async (form) => {
    await breathe(stopwatch.signal);
    await form.run();
    const outputs = outputsOf(workload).map(({ name }) => sampleOutput(name, form.outputs[name]));

    onProgress?.({ stage: "check", message: "Checking the outputs against the reference" });
    await breathe(stopwatch.signal);
    const { maxDiff, checkedTokens } = await checkOutputs(workload, form.outputs);
    if (!Number.isFinite(maxDiff)) throw new Error(`${kernel} gave outputs that are not finite`);

    onProgress?.({ stage: "measure", message: `Timing ${kernel}` });
    const readsBefore = weightReads();
    const { microseconds, spread, callsPerSample, timerStepMicroseconds } = await timeCalls(() => {
      if (weightReads() === readsBefore) return form.run();
      throw new Error(
        `The weights of this ${kernel} do not fit in the engine's memory, so it cannot be timed`,
      );
    }, stopwatch);

    const step = Number(timerStepMicroseconds.toPrecision(2));
    const method = `median of ${spread.runs} batches of ${callsPerSample}, timer step ${step} µs`;
    const hardware = describeHardware(machine, kernels);
    return {
      workload,
      engine,
      timings: [{ source: "measured", hardware, microseconds, spread, method }],
      maxDiff,
      ...(checkedTokens < tokens && { checkedTokens }),
      outputs,
      hostMilliseconds: Math.round(performance.now() - started),
    };
  });
}
