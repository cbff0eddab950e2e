import * as Plot from "@observablehq/plot";
import { type Chart, COLOR, DASHED, type KeyEntry } from "./chart";
import { clipped, percent } from "./format";

interface LabelledBars {
  readonly title: string;
  /** Each item has one value for each series. */
  readonly items: readonly {
    readonly label: string;
    readonly values: readonly number[];
    readonly selected?: boolean;
  }[];
  readonly series?: readonly KeyEntry[];
  readonly format?: (value: number) => string;
  readonly rule?: { readonly value: number; readonly label: string };
  /** Set for labels that are tokens. */
  readonly monospace?: boolean;
}

const LONGEST_LABEL = 18;

/** A short ranked list as horizontal bars. Items are placed by index, since two tokens can share a label. */
export function labelledBars(options: LabelledBars): Chart {
  const {
    title,
    items,
    series = [{ label: title, color: COLOR.main }],
    format = percent,
    rule,
    monospace,
  } = options;
  const thickness = 0.72 / series.length;
  const bars = items.flatMap(({ values, selected }, index) =>
    values.map((value, which) => ({
      value,
      top: index - 0.36 + which * thickness,
      color: selected ? COLOR.selected : series[which].color,
    })),
  );
  const labels = items.map(({ label }) => clipped(label, LONGEST_LABEL));
  const largest = Math.max(rule?.value ?? 0, ...bars.map(({ value }) => value));
  return {
    ariaLabel: `${title}: ${items.map(({ label, values }) => `${label} ${values.map(format).join(" and ")}`).join(", ")}`,
    rows: items.map(({ label, values }) => ({
      label,
      ...Object.fromEntries(series.map((one, which) => [one.label, values[which]])),
    })),
    key: [
      ...(series.length > 1 ? series : []),
      ...(rule ? [{ label: rule.label, color: COLOR.ink, shape: "dashed" as const }] : []),
    ],
    height: 30 + Math.max(1, items.length) * (12 + 13 * series.length),
    marginTop: 24,
    marginBottom: 6,
    marginLeft: 14 + 8 * Math.max(7, ...labels.map((label) => [...label].length)),
    marginRight: 56,
    x: { axis: null, domain: [0, largest || 1] },
    y: { axis: null, domain: [items.length - 0.5, -0.5] },
    marks: [
      heading(title),
      Plot.rect(bars, {
        x1: 0,
        x2: "value",
        y1: "top",
        y2: ({ top }) => top + thickness,
        fill: "color",
        insetBottom: 1,
        r: 1.5,
      }),
      rule && Plot.ruleX([rule.value], DASHED),
      Plot.text(labels, {
        x: 0,
        y: (_, index) => index,
        text: (label) => label,
        textAnchor: "end",
        dx: -8,
        fill: COLOR.ink,
        fontFamily: monospace ? "var(--mono)" : undefined,
      }),
      Plot.text(bars, {
        x: "value",
        y: ({ top }) => top + thickness / 2,
        text: ({ value }) => format(value),
        textAnchor: "start",
        dx: 5,
        fill: "currentColor",
        stroke: COLOR.paper,
      }),
    ],
  };
}

/** A title in the corner where Plot would put the y axis's label. */
function heading(title: string): Plot.Markish {
  return Plot.axisY([], { label: title, labelAnchor: "top", labelArrow: false });
}
