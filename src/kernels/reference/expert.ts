import type { Expert } from "../kernels";
import { createMatrix, type Matrix } from "../matrix";
import { matmul } from "./matmul";
import { silu } from "./silu";

/**
 * One SwiGLU expert: down(silu(gate(x)) × up(x)).
 * `up` proposes a value for each neuron, and `gate` decides how much of it passes.
 *
 * x, out: [tokens, hidden]. Returns the steps between, each [tokens, width].
 */
export function swigluExpert(out: Matrix, x: Matrix, expert: Expert<Matrix>): ExpertSteps {
  const neurons = () => createMatrix(x.rows, expert.gate.rows);
  const [gate, opened, up, product] = [neurons(), neurons(), neurons(), neurons()];

  matmul(gate, x, expert.gate);
  silu(opened, gate);
  matmul(up, x, expert.up);
  for (let i = 0; i < product.data.length; i++) product.data[i] = opened.data[i] * up.data[i];
  matmul(out, product, expert.down);

  return { gate, opened, up, product };
}

export type ExpertSteps = Record<"gate" | "opened" | "up" | "product", Matrix>;
