import type { Routing } from "../kernels";
import { type Matrix, row } from "../matrix";
import { softmax } from "./softmax";

/**
 * The router's choice: softmax over every expert, keep the best few,
 * and scale their shares back up to a sum of 1.
 *
 * logits: [tokens, experts], from one matmul of the tokens with the router's weights.
 */
export function route(out: Routing, logits: Matrix, renormalise: boolean): void {
  softmax(out.probabilities, logits);

  for (let token = 0; token < logits.rows; token++) {
    const scores = row(logits, token);
    const shares = row(out.probabilities, token);

    // Logits rank experts as shares do, and still differ where shares have underflowed to 0.
    const chosen = Array.from(scores.keys())
      .sort((a, b) => scores[b] - scores[a] || a - b)
      .slice(0, out.topK);

    const kept = chosen.reduce((sum, expert) => sum + shares[expert], 0);
    for (const [rank, expert] of chosen.entries()) {
      out.experts[token * out.topK + rank] = expert;
      out.weights[token * out.topK + rank] = renormalise ? shares[expert] / kept : shares[expert];
    }
  }
}
