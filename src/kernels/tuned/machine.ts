import { Arena } from "./arena";
import { PackedWeights } from "./packed-weights";
import type { TaskBoard } from "./threads/task-board";
import type { Task, WasmKernels } from "./wasm";

/** Below about this many operations, waking another thread costs more than it saves. */
const OPERATIONS_PER_TASK = 100_000;
/** More tasks than threads, so that a thread which starts late does not hold up the rest. */
const TASKS_PER_THREAD = 4;

/** One WebAssembly memory, and the threads that work in it. */
export class Machine {
  readonly arena: Arena;
  readonly weights: PackedWeights;

  constructor(
    private readonly wasm: WasmKernels,
    memory: WebAssembly.Memory,
    private readonly crew?: { board: TaskBoard; threads: number },
  ) {
    this.arena = new Arena(memory.buffer);
    this.weights = new PackedWeights(this.arena, wasm);
  }

  /** Runs independent tasks, and returns when all are done. */
  run(tasks: readonly Task[]): void {
    if (this.crew && tasks.length > 1) this.crew.board.run(tasks, this.wasm);
    else for (const [kernel, ...args] of tasks) this.wasm[kernel](...args);
  }

  /** Splits `items` into as many ranges as are worth sharing out, and runs a task for each. */
  runSplit(items: number, operationsPerItem: number, taskFor: (first: number, count: number) => Task): void {
    const most = this.crew ? this.crew.threads * TASKS_PER_THREAD : 1;
    const parts = Math.max(1, Math.min(most, Math.floor((items * operationsPerItem) / OPERATIONS_PER_TASK)));
    this.run(ranges(items, Math.ceil(items / parts)).map(([first, count]) => taskFor(first, count)));
  }
}

/** [first, count] pairs that cover 0 to `items`, each of `size` at most. */
export function ranges(items: number, size: number): [first: number, count: number][] {
  const found: [number, number][] = [];
  for (let first = 0; first < items; first += size) found.push([first, Math.min(size, items - first)]);
  return found;
}
