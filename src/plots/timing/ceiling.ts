import * as Plot from "@observablehq/plot";
import type { Chart } from "../chart";
import { lineChart, logAxis } from "../lines";
import { BAND_KEY, BAND_OPACITY, sourceLabel, TRAINIUM_COLOR } from "./look";

export interface LayerGain {
  /** How many times as fast a part of the layer runs. */
  readonly factor: number;
  readonly speedUp: number;
  readonly low: number;
  readonly high: number;
}

/** A whole layer's modelled speed-up against that of a part of it. */
export function ceilingChart(
  curve: readonly LayerGain[],
  chosen: LayerGain,
  reported: { readonly label: string; readonly y: number },
): Chart {
  const chart = lineChart({
    x: logAxis(
      "Speed-up of the six kernels",
      curve.map(({ factor }) => factor),
    ),
    y: {
      label: `Speed-up of the layer ${sourceLabel("modelled")}`,
      domain: [1, 1.05 * Math.max(reported.y, ...curve.map(({ high }) => high))],
    },
    series: [
      {
        label: "The layer",
        color: TRAINIUM_COLOR,
        points: curve.map(({ factor, speedUp }) => [factor, speedUp]),
      },
    ],
    marked: [[chosen.factor, chosen.speedUp]],
    rule: { ...reported, label: `${reported.label} ${sourceLabel("reported")}` },
    behind: Plot.areaY(curve, {
      x: "factor",
      y1: "low",
      y2: "high",
      fill: TRAINIUM_COLOR,
      fillOpacity: BAND_OPACITY,
    }),
  });
  return {
    ...chart,
    rows: curve.map((row) => ({ ...row, source: "modelled" })),
    key: [...(chart.key ?? []), BAND_KEY],
  };
}
