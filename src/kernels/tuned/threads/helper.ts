import { transfer } from "comlink";
import { createMatrix, type Matrix } from "../../matrix";
import type { Weight, WeightValues } from "../../weight";
import { type ExpertGroup, runGroups } from "../experts";
import { Machine } from "../machine";
import { createMemory, instantiate, type WasmFeatures } from "../wasm";
import { TaskBoard } from "./task-board";

export type WeightLabel = Omit<Weight, "read" | "quantised">;
type ReadWeight = (id: number, firstRow: number, rowCount: number) => Promise<WeightValues>;

/** What a helper thread offers, through comlink, to the thread that started it. */
export class Helper {
  private share?: { machine: Machine; read: ReadWeight };

  /** With shared memory: take tasks from the board from now on. */
  async join(features: WasmFeatures, memory: WebAssembly.Memory, board: SharedArrayBuffer): Promise<void> {
    const wasm = await instantiate(features, memory);
    // Serving never returns to the event loop, so the reply to this call must leave first.
    setTimeout(() => new TaskBoard(board).serve(wasm));
  }

  /** Without it: keep a share of the experts in a memory of this thread's own. */
  async openShare(features: WasmFeatures, memoryBytes: number, read: ReadWeight): Promise<void> {
    const memory = createMemory(memoryBytes, false);
    this.share = { machine: new Machine(await instantiate(features, memory), memory), read };
  }

  async runShare(x: Matrix, labelled: ExpertGroup<WeightLabel>[]): Promise<Float32Array> {
    if (!this.share) throw new Error("This thread has no share of the experts");
    const { machine, read } = this.share;
    const weight = (label: WeightLabel): Weight => ({
      ...label,
      read: (first, count) => read(label.id, first, count),
    });
    const groups = labelled.map(({ expert, ...group }) => ({
      ...group,
      expert: { gate: weight(expert.gate), up: weight(expert.up), down: weight(expert.down) },
    }));
    const out = createMatrix(x.rows, x.cols);
    await runGroups(machine, out, x, groups);
    return transfer(out.data, [out.data.buffer]);
  }
}
