import * as Plot from "@observablehq/plot";
import type { Bin } from "../../routing/confidence";
import { type Chart, COLOR, DASHED } from "../chart";
import { count, short } from "../format";

const COMPACT = new Intl.NumberFormat("en", { notation: "compact" });

interface Histogram {
  readonly bins: readonly Bin[];
  readonly x: string;
  readonly y: string;
  readonly rule: { readonly label: string; readonly values: readonly number[] };
}

export function histogramChart({ bins, x, y, rule }: Histogram): Chart {
  return {
    ariaLabel: `${y} by ${x.toLowerCase()}`,
    rows: bins,
    key: [{ label: rule.label, color: COLOR.ink, shape: "dashed" }],
    height: 240,
    x: { label: x, labelArrow: false, ticks: 5 },
    y: { label: y, labelArrow: false, grid: true, ticks: 4, nice: true, tickFormat: COMPACT.format },
    marks: [
      Plot.rectY(bins, { x1: "from", x2: "to", y: "count", fill: COLOR.main, insetRight: 0.5 }),
      Plot.ruleY([0], { stroke: COLOR.muted }),
      Plot.ruleX(rule.values, DASHED),
      Plot.tip(
        bins,
        Plot.pointerX({
          x: ({ from, to }) => (from + to) / 2,
          y: "count",
          title: (bin) => `${short(bin.from)} to ${short(bin.to)}: ${count(bin.count)}`,
        }),
      ),
    ],
  };
}
