import * as Plot from "@observablehq/plot";
import { type Chart, COLOR, indexAxis } from "./chart";
import { short } from "./format";
import { logAxis } from "./lines";

interface Decision {
  readonly layer: number;
  readonly token: number;
  readonly label: string;
  readonly margin: number;
  readonly flip?: object;
}

/** An exact tie has no place on a logarithmic axis, so it is drawn here. */
const SMALLEST_MARGIN = 1e-5;

/** How close each routing decision was, with those that another precision changes picked out. */
export function marginChart(
  decisions: readonly Decision[],
  tokens: number,
  selected: number,
  width: number,
): Chart {
  const place = { x: "token", y: ({ margin }: Decision) => Math.max(SMALLEST_MARGIN, margin) };
  const [flipped, kept] = [decisions.filter(({ flip }) => flip), decisions.filter(({ flip }) => !flip)];
  // One path of round dots: a node for each of thousands of decisions would be slow.
  const dots: Plot.RenderFunction = (_index, scales, _values, _dimensions, { document }) => {
    const [x, y] = [scales.x, scales.y] as ((value: number) => number)[];
    const path = document.createElementNS("http://www.w3.org/2000/svg", "path");
    path.setAttribute(
      "d",
      kept
        .map((decision) => `M${x(decision.token).toFixed(1)},${y(place.y(decision)).toFixed(1)}h0`)
        .join(""),
    );
    path.setAttribute(
      "style",
      `stroke: ${COLOR.muted}; stroke-linecap: round; stroke-width: ${tokens > 100 ? 3 : 7}`,
    );
    return path;
  };
  return {
    ariaLabel: `The margin of ${decisions.length} routing decisions, of which ${flipped.length} change in BF16`,
    rows: decisions.map(({ flip, ...decision }) => ({ ...decision, flips: Boolean(flip) })),
    key: [
      { label: "Same experts in BF16", color: COLOR.muted },
      { label: "Different experts", color: COLOR.key },
    ],
    height: 240,
    x: indexAxis(tokens, "Token", width),
    y: { ...logAxis("Last chosen logit − best one left out", decisions.map(place.y)), grid: true },
    marks: [
      Plot.ruleX([selected], { stroke: COLOR.selected, strokeOpacity: 0.5 }),
      dots,
      Plot.dot(flipped, { ...place, r: tokens > 100 ? 3 : 5, fill: COLOR.key }),
      Plot.tip(
        decisions,
        Plot.pointer({
          ...place,
          title: ({ label, layer, margin }) => `${label}, layer ${layer}\nMargin: ${short(margin)}`,
        }),
      ),
    ],
  };
}
