// onnxruntime-web with threads, SIMD, all graph optimisations and its fused operators.
// Weights are constants of the model, so it packs them once.

import mjs from "onnxruntime-web/ort-wasm-simd-threaded.mjs?url";
import wasm from "onnxruntime-web/ort-wasm-simd-threaded.wasm?url";
import * as ort from "onnxruntime-web/wasm";
import type { Matrix } from "../../src/kernels/matrix";
import { quantise } from "../../src/kernels/reference/quantise";
import { ACTIVATIONS, type RowWorkload } from "../kernels/contest";
import type { Entry } from "../kernels/page/entrant";
import { type Feeds, Graph } from "./onnx-graph";
import { enterPeer, transposed } from "./peer";

const silu = (graph: Graph, x: string) =>
  graph.node("com.microsoft:QuickGelu", [x], { floats: { alpha: 1 } });

function rowOutputs(graph: Graph, workload: RowWorkload, { inputs, contest: { epsilon } }: Entry): string[] {
  if (workload === "silu") return silu(graph, "x");
  if (workload === "softmax") return graph.node("Softmax", ["x"]);
  if (workload === "rope") {
    const angles = [inputs.cos, inputs.sin].map(({ rows, cols, data }) => graph.constant(data, [rows, cols]));
    const start = graph.constant(BigInt64Array.of(0n), [1]);
    return ["q", "k"].flatMap((heads) =>
      graph.node("com.microsoft:RotaryEmbedding", [heads, start, ...angles]),
    );
  }
  const gamma = graph.constant(inputs.gamma.data, [inputs.gamma.cols]);
  const floats = { epsilon };
  if (workload === "rmsnorm") return graph.node("RMSNormalization", ["x", gamma], { floats });
  const fused = "com.microsoft:SkipSimplifiedLayerNormalization";
  const [out, , , sum] = graph.node(fused, ["x", "residual", gamma], { floats, outputs: 4 });
  return [out, sum];
}

function linear(graph: Graph, x: string, weight: Matrix, variants: readonly string[]): string {
  const dims = [weight.cols, weight.rows];
  if (!variants.includes("INT8"))
    return graph.node("MatMul", [x, graph.constant(transposed(weight).data, dims)])[0];
  const { codes, scales } = quantise(weight, { format: "int8", scaling: "channel" });
  // Of its 8-bit forms this is the fastest in WebAssembly. It rounds the activations to 8 bits too.
  const signed = transposed({ ...weight, data: new Float32Array(new Int8Array(codes.buffer)) }).data;
  const constants = [graph.constant(new Int8Array(signed), dims), graph.constant(scales.data, [weight.rows])];
  return graph.node("com.microsoft:DynamicQuantizeMatMul", [x, ...constants])[0];
}

enterPeer({
  async start(threads) {
    ort.env.wasm.numThreads = threads;
    ort.env.wasm.wasmPaths = { wasm, mjs };
  },

  async rows(workload, entry) {
    const [graph, isResident] = [new Graph(), entry.variants.includes("no copies")];
    const feeds: Feeds = {};
    for (const name of ACTIVATIONS.filter((name) => name in entry.inputs)) {
      const { rows, cols, data } = entry.inputs[name];
      if (isResident) graph.residentInput(name, data, [1, rows, cols]);
      else feeds[graph.input(name, [1, rows, cols])] = new ort.Tensor(data, [1, rows, cols]);
    }
    const outputs = rowOutputs(graph, workload, entry);
    if (!isResident) {
      const run = await graph.compile(outputs);
      return () => run(feeds);
    }
    // It always copies what is fetched, so one row of each result is.
    const first = graph.constant(BigInt64Array.of(0n), [1]);
    const glimpses = outputs.flatMap((output) =>
      graph.node("Gather", [output, first], { integers: { axis: 1 } }),
    );
    const run = await graph.compile([...outputs, ...glimpses]);
    return (isChecked) => run(feeds, isChecked ? outputs : glimpses);
  },

  async mixture(experts, { variants }) {
    const graph = new Graph();
    graph.input("x", ["tokens", experts[0].gate.cols]);
    const answers = experts.map(({ gate, up, down }, index) => {
      const [opened] = silu(graph, linear(graph, "x", gate, variants));
      const [neurons] = graph.node("Mul", [opened, linear(graph, "x", up, variants)]);
      const [weighted] = graph.node("Mul", [neurons, graph.input(`share${index}`, ["tokens", 1])]);
      return linear(graph, weighted, down, variants);
    });
    const run = await graph.compile(answers.length > 1 ? graph.node("Sum", answers) : answers);
    return async ({ rows, cols, data }, shares) => {
      const feeds: Feeds = { x: new ort.Tensor(data, [rows, cols]) };
      for (const [index, share] of shares.entries())
        feeds[`share${index}`] = new ort.Tensor(share, [rows, 1]);
      return (await run(feeds))[0];
    };
  },
});
