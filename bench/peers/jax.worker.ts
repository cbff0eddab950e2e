// jax-js on its wasm device, with everything under jit. It uses its threads only when results are awaited.
import { blockUntilReady, defaultDevice, init, jit, nn, numpy as np } from "@jax-js/jax";
import type { Matrix } from "../../src/kernels/matrix";
import { ACTIVATIONS } from "../kernels/contest";
import { enterPeer } from "./peer";

const array = ({ rows, cols, data }: Matrix) =>
  np.array(data as Float32Array<ArrayBuffer>, { shape: [rows, cols] });
const valuesOf = (results: np.Array[]) =>
  Promise.all(results.map((result) => result.data() as Promise<Float32Array>));

function norm(x: np.Array, gamma: np.Array, epsilon: number): np.Array {
  const scale = np.reciprocal(np.sqrt(np.square(x.ref).mean(-1, { keepdims: true }).add(epsilon)));
  return x.mul(scale).mul(gamma);
}

function turn(x: np.Array, cos: np.Array, sin: np.Array): np.Array {
  const [rows, half] = cos.shape;
  const [c, s] = [cos, sin].map((angles) => angles.reshape([rows, 1, half]));
  const [first, second] = np.split(x.reshape([rows, -1, 2 * half]), 2, 2);
  return np.concatenate(
    [first.ref.mul(c.ref).sub(second.ref.mul(s.ref)), second.mul(c).add(first.mul(s))],
    2,
  );
}

/** It is faster with weights as checkpoints hold them, [outputs, inputs], than with transposed copies. */
const dot = (x: np.Array, weight: np.Array) => np.matmul(x, weight.transpose());

const mix = jit((x: np.Array, shares: np.Array[], weights: np.Array[][]) => {
  const answers = weights.map(([gate, up, down], index) => {
    const neurons = nn.silu(dot(x.ref, gate)).mul(dot(x.ref, up));
    return dot(neurons.mul(shares[index]), down);
  });
  x.dispose();
  return answers.reduce((sum, answer) => sum.add(answer));
});

enterPeer({
  async start() {
    await init("wasm");
    defaultDevice("wasm");
  },

  async rows(workload, { inputs, contest: { epsilon }, variants }) {
    const compute = jit<(given: Record<string, np.Array>) => np.Array[]>(
      ({ x, residual, gamma, q, k, cos, sin }) => {
        if (workload === "rope") return [turn(q, cos.ref, sin.ref), turn(k, cos, sin)];
        if (workload === "silu" || workload === "softmax") return [nn[workload](x)];
        if (workload === "rmsnorm") return [norm(x, gamma, epsilon)];
        const sum = x.add(residual);
        return [norm(sum.ref, gamma, epsilon), sum];
      },
    );
    const isResident = variants.includes("no copies");
    const staying = Object.keys(inputs).filter((name) => isResident || !ACTIVATIONS.includes(name));
    const held = new Map(staying.map((name) => [name, array(inputs[name])]));
    return async (isChecked) => {
      const given = Object.entries(inputs).map(([name, values]) => [
        name,
        held.get(name)?.ref ?? array(values),
      ]);
      const results = compute(Object.fromEntries(given));
      if (isChecked || !isResident) return valuesOf(results);
      for (const result of await blockUntilReady(results)) result.dispose();
      return [];
    };
  },

  async mixture(experts) {
    const weights = experts.map(({ gate, up, down }) => [gate, up, down].map(array));
    await blockUntilReady(weights);
    return async (x, shares) => {
      const columns = shares.map((data) => array({ rows: x.rows, cols: 1, data }));
      const held = weights.map((expert) => expert.map((weight) => weight.ref));
      return (await valuesOf([mix(array(x), columns, held)]))[0];
    };
  },
});
