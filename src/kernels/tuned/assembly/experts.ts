import { swiglu } from "./elementwise";
import { matmul } from "./matmul";
import { at, multiplyAdd, storeUpTo } from "./simd";

/**
 * One expert on `count` tokens, whose row numbers in x are listed at `tokens`.
 * answers: [count, hidden], which holds the gathered inputs first. scratch: [2 × count, width].
 */
export function expert(
  answers: usize,
  scratch: usize,
  x: usize,
  tokens: usize,
  count: i32,
  hidden: i32,
  width: i32,
  gate: usize,
  gateBytes: i32,
  up: usize,
  upBytes: i32,
  down: usize,
  downBytes: i32,
): void {
  for (let slot = 0; slot < count; slot++) {
    const from = at(x, load<i32>(at(tokens, slot)) * hidden);
    const to = at(answers, slot * hidden);
    // memory.copy would call out to the runtime, which copies shared memory slowly.
    for (let i = 0; i < hidden; i += 4)
      inline.always(storeUpTo(at(to, i), hidden - i, v128.load(at(from, i))));
  }
  const gated = scratch;
  const proposed = at(scratch, count * width);
  matmul(gated, answers, gate, gateBytes, count, hidden, width, 0, width);
  matmul(proposed, answers, up, upBytes, count, hidden, width, 0, width);
  swiglu(gated, proposed, count * width);
  matmul(answers, gated, down, downBytes, count, width, hidden, 0, hidden);
}

/** out[token] += weight × answer, for the tokens from `first` to `end`: no two threads write one row. */
export function combine(
  out: usize,
  answers: usize,
  tokens: usize,
  weights: usize,
  count: i32,
  hidden: i32,
  first: i32,
  end: i32,
): void {
  for (let slot = 0; slot < count; slot++) {
    const token = load<i32>(at(tokens, slot));
    if (token < first || token >= end) continue;
    const weight = v128.load32_splat(at(weights, slot));
    const mixture = at(out, token * hidden);
    const answer = at(answers, slot * hidden);
    for (let i = 0; i < hidden; i += 4) {
      const sum = inline.always(multiplyAdd(weight, v128.load(at(answer, i)), v128.load(at(mixture, i))));
      inline.always(storeUpTo(at(mixture, i), hidden - i, sum));
    }
  }
}
