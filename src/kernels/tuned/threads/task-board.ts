import { JOB_LENGTH, runItems } from "../job";
import { KERNEL_NAMES, type WasmKernels } from "../wasm";

/** All but FAILED and PARTS count items. */
const [UNCLAIMED, UNFINISHED, FREE_END, FAILED, SMALLEST_TASK, PARTS] = [0, 1, 2, 3, 4, 5];
const COUNTER_BYTES = 64;
/**
 * About 0.3 ms: enough to wait out another thread's last task, since waking from sleep is slow.
 * Spinning for longer takes time from that thread whenever the two share a core.
 */
const SPINS_BEFORE_SLEEP = 50_000;

/**
 * One job in shared memory, cut into tasks that any thread may take. No messages are sent.
 * The poster takes tasks from the front and helpers from the back, so that from one job to
 * the next a thread tends to get the rows that are already in its cache.
 */
export class TaskBoard {
  readonly job: Int32Array;
  private readonly counters: Int32Array;

  constructor(readonly buffer = new SharedArrayBuffer(COUNTER_BYTES + 4 * JOB_LENGTH)) {
    this.counters = new Int32Array(buffer, 0, COUNTER_BYTES / 4);
    this.job = new Int32Array(buffer, COUNTER_BYTES);
  }

  /**
   * Posts `job`, works on it too, and blocks until all is done. Not for a page's main thread.
   * A task is one of `parts` of the items that are left, so the last are short and threads end together.
   */
  run(wasm: WasmKernels, items: number, parts: number, smallestTask: number): void {
    const { counters } = this;
    counters[PARTS] = parts;
    counters[SMALLEST_TASK] = smallestTask;
    counters[FREE_END] = items;
    counters[UNFINISHED] = items;
    Atomics.store(counters, UNCLAIMED, items);
    Atomics.notify(counters, UNCLAIMED);

    for (let first = 0, size = this.claim(); size > 0; first += size, size = this.claim()) {
      this.perform(wasm, first, size);
    }
    for (let left = this.count(UNFINISHED); left > 0; left = this.count(UNFINISHED)) {
      this.waitForChange(UNFINISHED, left);
    }
    if (Atomics.exchange(counters, FAILED, 0))
      throw new Error(`The ${KERNEL_NAMES[this.job[0]]} kernel trapped`);
  }

  /** A helper's whole life: it ends when its thread is terminated. */
  serve(wasm: WasmKernels): never {
    for (;;) {
      this.waitForChange(UNCLAIMED, 0);
      // The job is read only after a claim, so a thread that slept through one job still does the current.
      for (let size = this.claim(); size > 0; size = this.claim()) {
        this.perform(wasm, Atomics.sub(this.counters, FREE_END, size) - size, size);
      }
    }
  }

  /** How many items this thread may now take: 0 when none are left. */
  private claim(): number {
    const { counters } = this;
    for (let left = this.count(UNCLAIMED); left > 0; left = this.count(UNCLAIMED)) {
      const size = Math.min(left, Math.max(counters[SMALLEST_TASK], Math.ceil(left / counters[PARTS])));
      if (Atomics.compareExchange(counters, UNCLAIMED, left, left - size) === left) return size;
    }
    return 0;
  }

  private perform(wasm: WasmKernels, first: number, size: number): void {
    const { counters } = this;
    try {
      runItems(wasm, this.job, first, first + size);
    } catch {
      // Throwing here would leave the poster waiting for ever; it throws instead.
      Atomics.store(counters, FAILED, 1);
    }
    if (Atomics.sub(counters, UNFINISHED, size) === size) Atomics.notify(counters, UNFINISHED);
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
