import type { Expert, Routing } from "../kernels";
import { createMatrix, type Matrix, row, sliceRows } from "../matrix";
import { swigluExpert } from "./expert";

/**
 * The mixture: run each token through its chosen experts, and add up
 * their answers by weight. The other experts are never read.
 *
 * x, out: [tokens, hidden].
 */
export async function mixExperts(
  out: Matrix,
  x: Matrix,
  routing: Routing,
  loadExpert: (index: number) => Promise<Expert<Matrix>>,
): Promise<void> {
  const answer = createMatrix(1, x.cols);
  for (let token = 0; token < x.rows; token++) {
    const mixture = row(out, token).fill(0);
    for (let rank = 0; rank < routing.topK; rank++) {
      const choice = token * routing.topK + rank;
      swigluExpert(answer, sliceRows(x, token, 1), await loadExpert(routing.experts[choice]));
      for (let channel = 0; channel < x.cols; channel++) {
        mixture[channel] += routing.weights[choice] * answer.data[channel];
      }
    }
  }
}
