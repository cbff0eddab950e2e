import type { AttentionShape } from "../kernels";
import type { Matrix } from "../matrix";
import { at, withFrame } from "./frame";
import { type Machine, ranges } from "./machine";
import type { Task } from "./wasm";

/** Late tokens see more keys than early ones, so a head is cut into a few tasks to even out the threads. */
const TASKS_PER_HEAD = 4;

export function attention(
  machine: Machine,
  out: Matrix,
  q: Matrix,
  keys: Matrix,
  values: Matrix,
  shape: AttentionShape,
): void {
  const { headDim } = shape;
  const window = Math.min(shape.window ?? Infinity, keys.rows);
  withFrame(machine.arena, (frame) => {
    const [to, queries] = [frame.output(out.data), frame.input(q.data)];
    const [allKeys, allValues] = [frame.input(keys.data), frame.input(values.data)];
    const tasks: Task[] = [];
    for (const [token, tokens] of ranges(q.rows, Math.ceil(q.rows / TASKS_PER_HEAD))) {
      const position = keys.rows - q.rows + token;
      for (let head = 0; head < q.cols / headDim; head++) {
        const start = token * q.cols + head * headDim;
        const kvStart = Math.floor(head / (q.cols / keys.cols)) * headDim;
        const heads = [at(to, start), at(queries, start), at(allKeys, kvStart), at(allValues, kvStart)];
        const scores = frame.scratch(4 * window);
        tasks.push(["attendHead", ...heads, scores, tokens, position, window, q.cols, keys.cols, headDim]);
      }
    }
    machine.run(tasks);
  });
}
