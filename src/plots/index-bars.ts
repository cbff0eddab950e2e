import * as Plot from "@observablehq/plot";
import { type Chart, COLOR, DASHED, indexAxis } from "./chart";
import { short } from "./format";

export interface IndexBars {
  readonly title: string;
  /** What is along the axis, such as "Expert" or "Channel". */
  readonly indexName: string;
  readonly values: ArrayLike<number>;
  readonly color?: string | ((index: number) => string);
  /** Drawn in the selection's colour, and marked even where its value is 0. */
  readonly selected?: number;
  /** Fixed, so that charts can be compared. */
  readonly domain?: readonly [number, number];
  readonly rule?: { readonly value: number; readonly label: string };
  readonly height?: number;
  readonly tickFormat?: string;
}

/** One thin bar for each expert, channel or neuron. Values that are not finite are marked with a cross. */
export function indexBars(options: IndexBars, width: number): Chart {
  const {
    title,
    indexName,
    values,
    color = COLOR.main,
    selected,
    domain,
    rule,
    height = 150,
    tickFormat,
  } = options;
  const rows = Array.from(values, (value, index) => ({ index, value }));
  const finite = rows.filter(({ value }) => Number.isFinite(value));
  const colorOf = (index: number) =>
    index === selected ? COLOR.selected : typeof color === "string" ? color : color(index);
  const halfWidth = width / rows.length > 4 ? 0.38 : 0.5;
  const marker = rows.filter(({ index }) => index === selected);
  return {
    ariaLabel: `${title}, for each ${indexName.toLowerCase()}`,
    rows: rows.map(({ index, value }) => ({ [indexName]: index, [title]: value })),
    key: rule && [{ label: rule.label, color: COLOR.ink, shape: "dashed" }],
    height,
    x: indexAxis(rows.length, indexName, width),
    y: { label: title, labelArrow: false, grid: true, ticks: 3, nice: true, domain, tickFormat },
    marks: [
      Plot.ruleX(marker, { x: "index", stroke: COLOR.selected, strokeOpacity: 0.25 }),
      Plot.rectY(finite, {
        x1: ({ index }) => index - halfWidth,
        x2: ({ index }) => index + halfWidth,
        y: "value",
        fill: ({ index }) => colorOf(index),
      }),
      Plot.ruleY([0], { stroke: COLOR.muted }),
      Plot.text(
        rows.filter(({ value }) => !Number.isFinite(value)),
        { x: "index", y: 0, text: () => "×", fill: "var(--danger)" },
      ),
      rule && Plot.ruleY([rule.value], DASHED),
      Plot.tip(
        finite,
        Plot.pointerX({
          x: "index",
          y: "value",
          title: ({ index, value }) =>
            `${indexName} ${index}: ${Number.isInteger(value) ? value : short(value)}`,
        }),
      ),
    ],
  };
}

/** One domain that holds all of the vectors. */
export function sharedDomain(...vectors: ArrayLike<number>[]): [number, number] {
  const values = vectors.flatMap((vector) => Array.from(vector)).filter(Number.isFinite);
  const [least, most] = [Math.min(0, ...values), Math.max(0, ...values)];
  return [least, most > least ? most : 1];
}
