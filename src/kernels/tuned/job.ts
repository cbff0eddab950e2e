import type { WasmKernels } from "./wasm";

/** A job is a row of integers: its kernel's number, then that kernel's arguments. */
export const JOB_LENGTH = 13;

/** Does some of a job's items. WebAssembly ignores spare arguments, and spreading them would allocate. */
export function runItems(wasm: WasmKernels, job: Int32Array, first: number, end: number): void {
  // biome-ignore format: one row of arguments
  wasm[job[0]](first, end, job[1], job[2], job[3], job[4], job[5], job[6], job[7], job[8], job[9], job[10], job[11], job[12]);
}
