import type { Kernels } from "../kernels/kernels";
import { createReferenceKernels } from "../kernels/reference";
import { createTunedKernels, supportsTunedKernels, type TunedOptions, usefulThreads } from "../kernels/tuned";
import type { Thread } from "../kernels/tuned/threads/connection";
import { asThread } from "./browser-thread";

/** A helper that never starts sends no event, and one thread is better than none. */
const HELPER_PATIENCE_MS = 10_000;

function spawn(): Thread {
  const worker = new Worker(new URL("./kernel-helper.worker.ts", import.meta.url), { type: "module" });
  const giveUp = () => worker.dispatchEvent(new ErrorEvent("error", { message: "a helper did not start" }));
  const deadline = setTimeout(giveUp, HELPER_PATIENCE_MS);
  worker.addEventListener("message", () => clearTimeout(deadline), { once: true });
  return asThread(worker);
}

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
