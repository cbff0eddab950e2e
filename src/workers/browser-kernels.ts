import type { Kernels } from "../kernels/kernels";
import { createReferenceKernels } from "../kernels/reference";
import { createTunedKernels, supportsTunedKernels, type TunedOptions, usefulThreads } from "../kernels/tuned";
import { asThread } from "./browser-thread";

const spawn = () =>
  asThread(new Worker(new URL("./kernel-helper.worker.ts", import.meta.url), { type: "module" }));

/** In bytes. Only Chromium reports it. */
export function deviceMemoryBytes(): number {
  const { deviceMemory = 4 } = navigator as { deviceMemory?: number };
  return Math.min(8, Math.max(2, deviceMemory)) * 2 ** 30;
}

/** The fastest kernels that this browser can run. Call it in a worker: the kernels block their thread. */
export async function createBrowserKernels(options: Omit<TunedOptions, "pool"> = {}): Promise<Kernels> {
  if (!supportsTunedKernels()) return createReferenceKernels();
  const pool = { threads: usefulThreads(navigator.hardwareConcurrency || 1), spawn };
  try {
    return await createTunedKernels({ memoryBytes: deviceMemoryBytes() / 8, ...options, pool });
  } catch (error) {
    // Phones may refuse the memory or the nested workers. The page shows the mode that results.
    console.warn("Falling back to one thread:", error);
    return createTunedKernels(options);
  }
}
