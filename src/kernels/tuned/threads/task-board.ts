import { KERNEL_NAMES, type Task, type WasmKernels } from "../wasm";

const CAPACITY = 1024;
/** Numbers a task: its kernel, its argument count, then its arguments. */
const TASK_SLOTS = 16;
const COUNTER_BYTES = 64;
const [UNCLAIMED, UNFINISHED, FAILED] = [0, 1, 2];
/** Kernels follow each other within microseconds, and waking a sleeping thread takes tens of them. */
const SPINS_BEFORE_SLEEP = 20_000;

/** A list of tasks in shared memory, from which every thread takes the next. No messages are sent. */
export class TaskBoard {
  private readonly counters: Int32Array;
  private readonly slots: Float64Array;

  constructor(readonly buffer = new SharedArrayBuffer(COUNTER_BYTES + 8 * CAPACITY * TASK_SLOTS)) {
    this.counters = new Int32Array(buffer, 0, COUNTER_BYTES / 4);
    this.slots = new Float64Array(buffer, COUNTER_BYTES);
  }

  /** Posts the tasks, works on them too, and blocks until the last is done. Not for a page's main thread. */
  run(tasks: readonly Task[], wasm: WasmKernels): void {
    for (let first = 0; first < tasks.length; first += CAPACITY) {
      const posted = tasks.slice(first, first + CAPACITY);
      for (const [index, [kernel, ...args]] of posted.entries()) {
        this.slots.set([KERNEL_NAMES.indexOf(kernel), args.length, ...args], index * TASK_SLOTS);
      }
      Atomics.store(this.counters, UNFINISHED, posted.length);
      Atomics.store(this.counters, UNCLAIMED, posted.length);
      Atomics.notify(this.counters, UNCLAIMED);

      this.drain(wasm);
      for (let left = this.count(UNFINISHED); left > 0; left = this.count(UNFINISHED)) {
        this.waitForChange(UNFINISHED, left);
      }
      const failed = Atomics.exchange(this.counters, FAILED, 0);
      if (failed) throw new Error(`The ${KERNEL_NAMES[failed - 1]} kernel trapped`);
    }
  }

  /** A helper's whole life: it ends when its thread is terminated. */
  serve(wasm: WasmKernels): never {
    for (;;) {
      this.waitForChange(UNCLAIMED, 0);
      this.drain(wasm);
    }
  }

  private drain(wasm: WasmKernels): void {
    for (let left = this.count(UNCLAIMED); left > 0; left = this.count(UNCLAIMED)) {
      if (Atomics.compareExchange(this.counters, UNCLAIMED, left, left - 1) !== left) continue;
      // Read only after the claim, so a thread that slept through a whole list still gets a current task.
      const start = (left - 1) * TASK_SLOTS;
      const kernel = this.slots[start];
      try {
        wasm[KERNEL_NAMES[kernel]](...this.slots.subarray(start + 2, start + 2 + this.slots[start + 1]));
      } catch {
        // Throwing here would leave the poster waiting for ever; it throws instead.
        Atomics.store(this.counters, FAILED, kernel + 1);
      }
      if (Atomics.sub(this.counters, UNFINISHED, 1) === 1) Atomics.notify(this.counters, UNFINISHED);
    }
  }

  private count(counter: number): number {
    return Atomics.load(this.counters, counter);
  }

  private waitForChange(counter: number, value: number): void {
    for (let spin = 0; spin < SPINS_BEFORE_SLEEP; spin++) {
      if (this.count(counter) !== value) return;
    }
    Atomics.wait(this.counters, counter, value);
  }
}
