import * as Plot from "@observablehq/plot";
import { type Chart, COLOR } from "./chart";
import { lineChart } from "./lines";

interface Curve {
  readonly inputs: Float32Array;
  readonly outputs: Float32Array;
}

const pointsOf = ({ inputs, outputs }: Curve) =>
  Array.from(inputs, (input, i) => [input, outputs[i]] as const);

/** SiLU, with a dot where each neuron's gate lands on it. */
export function siluCurve(curve: Curve, neurons: Curve, selected: number): Chart {
  const landed = pointsOf(neurons);
  const chart = lineChart({
    x: { label: "Gate" },
    y: { label: "SiLU(gate)" },
    series: [{ label: "SiLU", color: COLOR.muted, points: pointsOf(curve) }],
    marked: [landed[selected]],
    height: 300,
    inFront: Plot.dot(landed, { r: 3.5, fill: COLOR.main, fillOpacity: 0.75 }),
    behind: [Plot.ruleX([0], { stroke: COLOR.faint }), Plot.ruleY([0], { stroke: COLOR.muted })],
  });
  return {
    ...chart,
    rows: landed.map(([gate, silu], neuron) => ({ neuron, gate, silu })),
    key: [{ label: "One neuron", color: COLOR.main }],
  };
}
