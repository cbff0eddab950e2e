import { normalValues } from "../../kernels/random";
import { createWeight } from "../../kernels/weight";
import type { Tensors } from "./tensors";

function seedOf(name: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < name.length; i++) hash = Math.imul(hash ^ name.charCodeAt(i), 0x01000193);
  return hash;
}

/** A model as transformers makes it before training: normal matrices, gammas of 1, biases of 0. Seeded by name. */
export function untrainedTensors(deviation: number): Tensors {
  return {
    has: () => true,
    vector: async (name, length) => new Float32Array(length).fill(name.endsWith(".bias") ? 0 : 1),
    matrix(name, shape) {
      const cols = shape[shape.length - 1];
      const rows = shape.slice(0, -1).reduce((product, size) => product * size, 1);
      return createWeight({ rows, cols, dtype: "float32" }, async (first, count) =>
        normalValues(seedOf(name), first * cols, count * cols).map((value) => value * deviation),
      );
    },
  };
}
