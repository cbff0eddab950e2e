import { bytesPerValue, type Weight, type WeightShape } from "../weight";
import type { Arena } from "./arena";
import { withFrame } from "./frame";
import type { WasmKernels } from "./wasm";

/** Outputs in one block of panels: BLOCK in assembly/matmul.ts. */
export const BLOCK = 32;

export function packedBytes({ rows, cols, dtype }: WeightShape): number {
  return Math.ceil(rows / BLOCK) * BLOCK * cols * bytesPerValue(dtype);
}

/** Weights in the arena, in the matmul's layout: read on first use, evicted least recently used first. */
export class PackedWeights {
  /** Weight id to address, oldest use first. */
  private readonly resident = new Map<number, number>();
  private readonly inUse = new Set<number>();

  constructor(
    private readonly arena: Arena,
    private readonly wasm: WasmKernels,
  ) {
    arena.reclaim = () => this.evictOldest();
  }

  /** Runs `work` while all of `weights` are resident. */
  async use(
    weights: readonly Weight[],
    work: (addressOf: (weight: Weight) => number) => void,
  ): Promise<void> {
    for (const { id } of weights) this.inUse.add(id);
    try {
      for (const weight of weights) {
        const address = this.resident.get(weight.id) ?? (await this.load(weight));
        this.resident.delete(weight.id);
        this.resident.set(weight.id, address);
      }
      work((weight) => this.resident.get(weight.id) as number);
    } finally {
      this.inUse.clear();
    }
  }

  private async load(weight: Weight): Promise<number> {
    const { rows, cols, dtype } = weight;
    const values = await weight.read(0, rows);
    const address = this.arena.allocate(packedBytes(weight));
    try {
      // The padding is multiplied too, and leftover bytes could be slow subnormals.
      if (rows % BLOCK !== 0) new Uint8Array(this.arena.buffer, address, packedBytes(weight)).fill(0);
      // A block at a time, so that the arena never holds the weight twice.
      for (let first = 0; first < rows; first += BLOCK) {
        const count = Math.min(BLOCK, rows - first);
        withFrame(this.arena, (frame) => {
          const source = frame.input(values.subarray(first * cols, (first + count) * cols));
          this.wasm.pack(address, source, bytesPerValue(dtype), first, count, cols);
        });
      }
    } catch (error) {
      this.arena.free(address);
      throw error;
    }
    return address;
  }

  private evictOldest(): boolean {
    for (const [id, address] of this.resident) {
      if (this.inUse.has(id)) continue;
      this.resident.delete(id);
      this.arena.free(address);
      return true;
    }
    return false;
  }
}
