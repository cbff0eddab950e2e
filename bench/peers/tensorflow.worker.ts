// TensorFlow.js on its threaded SIMD backend, in production mode.
import { getThreadsCount, setThreadsCount, setWasmPaths } from "@tensorflow/tfjs-backend-wasm";
import plain from "@tensorflow/tfjs-backend-wasm/dist/tfjs-backend-wasm.wasm?url";
import simd from "@tensorflow/tfjs-backend-wasm/dist/tfjs-backend-wasm-simd.wasm?url";
import threaded from "@tensorflow/tfjs-backend-wasm/dist/tfjs-backend-wasm-threaded-simd.wasm?url";
import * as tf from "@tensorflow/tfjs-core";
import type { Matrix } from "../../src/kernels/matrix";
import { enterPeer, transposed } from "./peer";

/** Its build has a fixed pool. */
const MOST_THREADS = 8;

const tensor = ({ rows, cols, data }: Matrix) => tf.tensor2d(data, [rows, cols]);
const silu = (x: tf.Tensor) => tf.mul(x, tf.sigmoid(x));

function evaluate(compute: () => tf.Tensor[], isFetched = true): Float32Array[] {
  const results = tf.tidy(compute);
  const values = isFetched ? results.map((result) => result.dataSync<"float32">()) : [];
  tf.dispose(results);
  return values;
}

enterPeer({
  async start(threads) {
    tf.enableProdMode();
    // It takes at most half of the cores that the browser reports, whatever it is asked for.
    Object.defineProperty(navigator, "hardwareConcurrency", { value: 2 * threads });
    setThreadsCount(threads);
    setWasmPaths({
      "tfjs-backend-wasm.wasm": plain,
      "tfjs-backend-wasm-simd.wasm": simd,
      "tfjs-backend-wasm-threaded-simd.wasm": threaded,
    });
    if (!(await tf.setBackend("wasm"))) throw new Error("TensorFlow.js could not start its wasm backend");
    if (getThreadsCount() < Math.min(threads, MOST_THREADS))
      throw new Error(`TensorFlow.js started ${getThreadsCount()} threads, not ${threads}`);
  },

  async rows(workload, { inputs, contest, variants }) {
    const isResident = variants.includes("no copies");
    const held = new Map(Object.values(inputs).map((values) => [values, tensor(values)]));
    const activation = (values: Matrix) => (isResident && held.get(values)) || tensor(values);
    const gamma = inputs.gamma && tensor(inputs.gamma);
    const [cos, sin] = [inputs.cos, inputs.sin].map((angles) => angles && tf.expandDims(tensor(angles), 1));
    const norm = (x: tf.Tensor) =>
      tf.mul(tf.mul(x, tf.rsqrt(tf.add(tf.mean(tf.mul(x, x), -1, true), contest.epsilon))), gamma);
    function turn(x: Matrix): tf.Tensor {
      const [first, second] = tf.split(tf.reshape(activation(x), [x.rows, -1, 2 * inputs.cos.cols]), 2, 2);
      const early = tf.sub(tf.mul(first, cos), tf.mul(second, sin));
      return tf.concat([early, tf.add(tf.mul(second, cos), tf.mul(first, sin))], 2);
    }
    const compute = {
      rmsnorm: () => [norm(activation(inputs.x))],
      "add-rmsnorm"() {
        const sum = tf.add(activation(inputs.x), activation(inputs.residual));
        return [norm(sum), sum];
      },
      silu: () => [silu(activation(inputs.x))],
      softmax: () => [tf.softmax(activation(inputs.x))],
      rope: () => [turn(inputs.q), turn(inputs.k)],
    }[workload];
    return async (isChecked = false) => evaluate(compute, isChecked || !isResident);
  },

  async mixture(experts) {
    // Only a plain 2-D product, with nothing transposed, goes to XNNPACK.
    const weights = experts.map(({ gate, up, down }) =>
      [gate, up, down].map((weight) => tensor(transposed(weight))),
    );
    return async (tokens, shares) =>
      evaluate(() => {
        const x = tensor(tokens);
        const answers = weights.map(([gate, up, down], index) => {
          const neurons = tf.mul(silu(tf.matMul(x, gate)), tf.matMul(x, up));
          return tf.matMul(tf.mul(neurons, tf.tensor2d(shares[index], [tokens.rows, 1])), down);
        });
        return [answers.reduce((sum, answer) => tf.add(sum, answer))];
      })[0];
  },
});
