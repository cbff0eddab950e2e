import type { Kernels } from "../kernels";
import { sliceRows } from "../matrix";
import { at, withFrame } from "./frame";
import type { Machine } from "./machine";

type RowKernels = Pick<
  Kernels,
  "rmsNorm" | "addRmsNorm" | "silu" | "softmax" | "rope" | "route" | "roundToBfloat16"
>;

/** Rough operations a value, used only to decide how finely to split. */
const LIGHT = 4;
const EXPONENTIAL = 16;

/** The kernels that treat each token by itself, split over threads by rows. */
export function rowKernels(machine: Machine): RowKernels {
  const { arena } = machine;
  return {
    rmsNorm: (out, { rows, cols, data }, gamma, epsilon) =>
      withFrame(arena, (frame) => {
        const [to, from, scale] = [frame.output(out.data), frame.input(data), frame.input(gamma)];
        machine.runSplit(rows, LIGHT * cols, (first, count) => {
          const start = first * cols;
          return ["rmsNorm", at(to, start), at(from, start), scale, count, cols, epsilon];
        });
      }),

    addRmsNorm: (out, residual, { rows, cols, data }, gamma, epsilon) =>
      withFrame(arena, (frame) => {
        const [to, stream] = [frame.output(out.data), frame.inputAndOutput(residual.data)];
        const [from, scale] = [frame.input(data), frame.input(gamma)];
        machine.runSplit(rows, LIGHT * cols, (first, count) => {
          const start = first * cols;
          return [
            "addRmsNorm",
            at(to, start),
            at(stream, start),
            at(from, start),
            scale,
            count,
            cols,
            epsilon,
          ];
        });
      }),

    silu: (out, { data }) =>
      withFrame(arena, (frame) => {
        const [to, from] = [frame.output(out.data), frame.input(data)];
        machine.runSplit(data.length, EXPONENTIAL, (first, count) => [
          "silu",
          at(to, first),
          at(from, first),
          count,
        ]);
      }),

    softmax: (out, { rows, cols, data }) =>
      withFrame(arena, (frame) => {
        const [to, from] = [frame.output(out.data), frame.input(data)];
        machine.runSplit(rows, EXPONENTIAL * cols, (first, count) => {
          const start = first * cols;
          return ["softmax", at(to, start), at(from, start), count, cols];
        });
      }),

    rope: (q, k, cache, firstPosition) =>
      withFrame(arena, (frame) => {
        const half = cache.cos.cols;
        const cos = frame.input(sliceRows(cache.cos, firstPosition, q.rows).data);
        const sin = frame.input(sliceRows(cache.sin, firstPosition, q.rows).data);
        for (const { rows, cols, data } of [q, k]) {
          const heads = frame.inputAndOutput(data);
          machine.runSplit(rows, LIGHT * cols, (first, count) => {
            const angles = first * half;
            return ["rope", at(heads, first * cols), at(cos, angles), at(sin, angles), count, cols, half];
          });
        }
      }),

    route: (out, { rows, cols, data }, renormalise) =>
      withFrame(arena, (frame) => {
        const [shares, logits] = [frame.output(out.probabilities.data), frame.input(data)];
        const [experts, weights] = [frame.output(out.experts), frame.output(out.weights)];
        machine.runSplit(rows, 2 * EXPONENTIAL * cols, (first, count) => {
          const [start, choice] = [first * cols, first * out.topK];
          const outputs = [at(shares, start), at(experts, choice), at(weights, choice)];
          return ["route", ...outputs, at(logits, start), count, cols, out.topK, Number(renormalise)];
        });
      }),

    roundToBfloat16: ({ data }) =>
      withFrame(arena, (frame) => {
        const values = frame.inputAndOutput(data);
        machine.runSplit(data.length, LIGHT, (first, count) => ["roundToBfloat16", at(values, first), count]);
      }),
  };
}
