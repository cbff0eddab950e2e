import type * as Plot from "@observablehq/plot";

/** Plot's options, with what the page adds around a plot. Every file in this folder makes these from data. */
export interface Chart extends Plot.PlotOptions {
  /** What the chart shows, for those who cannot see it. Also names the exported file. */
  readonly ariaLabel: string;
  /** The data behind it, as exported to CSV. */
  readonly rows: readonly object[];
  readonly key?: readonly KeyEntry[];
}

export interface KeyEntry {
  readonly label: string;
  readonly color: string;
  readonly shape?: "square" | "line" | "dashed";
}

/** One meaning a colour, in every figure. The values are in styles/theme.css. */
export const COLOR = {
  /** The selected token, expert or pair. */
  selected: "var(--selected)",
  /** The result being shown: chosen experts, outputs, "after". */
  main: "var(--main)",
  /** The other side of a comparison. */
  other: "var(--other)",
  /** Context: inputs, experts not chosen, "before". */
  muted: "var(--muted)",
  faint: "var(--faint)",
  /** A wrong number. */
  wrong: "var(--danger)",
  query: "var(--main)",
  key: "var(--key)",
  ink: "var(--ink)",
  paper: "var(--surface)",
} as const;

export const DASHED = { stroke: COLOR.ink, strokeDasharray: "4 3", strokeWidth: 1 } as const;

/** Below this width a chart uses its phone layout. */
export const NARROW = 520;

/** An axis with one unit for each of `count` things, centred on the whole numbers. */
export function indexAxis(count: number, label: string | null, width: number): Plot.ScaleOptions {
  const step = Math.max(1, 2 ** Math.ceil(Math.log2((count * 48) / width)));
  const ticks = Array.from({ length: Math.ceil(count / step) }, (_, index) => index * step);
  return { domain: [-0.5, count - 0.5], ticks, tickFormat: "d", label, labelArrow: false };
}
