import type { Kernels } from "../kernels";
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
  return {
    rmsNorm(out, { rows, cols, data }, gamma, epsilon) {
      machine.call("rmsNorm").output(out.data).input(data).input(gamma);
      machine.integer(cols).float(epsilon);
      machine.run(rows, LIGHT * cols);
    },

    addRmsNorm(out, residual, { rows, cols, data }, gamma, epsilon) {
      machine.call("addRmsNorm").output(out.data).inputAndOutput(residual.data).input(data).input(gamma);
      machine.integer(cols).float(epsilon);
      machine.run(rows, LIGHT * cols);
    },

    silu(out, { data }) {
      machine.call("silu").output(out.data).input(data);
      machine.run(data.length, EXPONENTIAL);
    },

    softmax(out, { rows, cols, data }) {
      machine.call("softmax").output(out.data).input(data).integer(cols);
      machine.run(rows, EXPONENTIAL * cols);
    },

    rope(q, k, { cos, sin }, firstPosition) {
      const half = cos.cols;
      machine.call("rope").inputAndOutput(q.data).inputAndOutput(k.data);
      machine.input(cos.data, firstPosition * half, q.rows * half);
      machine.input(sin.data, firstPosition * half, q.rows * half);
      machine.integer(q.cols).integer(k.cols).integer(half);
      machine.run(q.rows, LIGHT * (q.cols + k.cols));
    },

    route({ probabilities, experts, weights, topK }, { rows, cols, data }, renormalise) {
      machine.call("route").output(probabilities.data).output(experts).output(weights).input(data);
      machine.integer(cols).integer(topK).integer(Number(renormalise));
      machine.run(rows, 2 * EXPONENTIAL * cols);
    },

    roundToBfloat16({ data }) {
      machine.call("roundToBfloat16").inputAndOutput(data);
      machine.run(data.length, LIGHT);
    },
  };
}
