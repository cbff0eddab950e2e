import { at } from "./simd";
import { softmax } from "./softmax";

/** Insertion into a sorted list of `topK`. Most experts lose to its last entry in one comparison. */
function selectTop(chosen: usize, best: usize, scores: usize, count: i32, topK: i32): void {
  for (let expert = 0; expert < count; expert++) {
    const score = load<f32>(at(scores, expert));
    if (expert >= topK && !(score > load<f32>(at(best, topK - 1)))) continue;
    let rank = min(expert, topK - 1);
    for (; rank > 0 && score > load<f32>(at(best, rank - 1)); rank--) {
      store<f32>(at(best, rank), load<f32>(at(best, rank - 1)));
      store<i32>(at(chosen, rank), load<i32>(at(chosen, rank - 1)));
    }
    store<f32>(at(best, rank), score);
    store<i32>(at(chosen, rank), expert);
  }
}

export function route(
  first: i32,
  end: i32,
  probabilities: usize,
  experts: usize,
  weights: usize,
  logits: usize,
  cols: i32,
  topK: i32,
  renormalise: bool,
): void {
  softmax(first, end, probabilities, logits, cols);
  for (let row = first; row < end; row++) {
    const chosen = at(experts, row * topK);
    const rowWeights = at(weights, row * topK);
    selectTop(chosen, rowWeights, at(logits, row * cols), cols, topK);

    let kept: f32 = 0;
    for (let rank = 0; rank < topK; rank++) {
      const share = load<f32>(at(probabilities, row * cols + load<i32>(at(chosen, rank))));
      store<f32>(at(rowWeights, rank), share);
      kept += share;
    }
    if (!renormalise) continue;
    for (let rank = 0; rank < topK; rank++)
      store<f32>(at(rowWeights, rank), load<f32>(at(rowWeights, rank)) / kept);
  }
}
