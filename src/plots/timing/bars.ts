import * as Plot from "@observablehq/plot";
import { combinedSource, formatMicroseconds, launchOf, rangeOf, type Timing } from "../../timing/timing";
import { type Chart, COLOR, NARROW } from "../chart";
import { clipped } from "../format";
import { BAND_KEY, BAND_OPACITY, sourceDots, sourceLabel, timingColumns } from "./look";

export interface TimeBar {
  readonly label: string;
  /** Absent until it has been run. Its row keeps its place. */
  readonly timing?: Timing;
  readonly isSelected?: boolean;
  /** Shown after the time. */
  readonly note?: string;
}

/** One machine's times on a linear axis, each with its range, and with the launch set apart where it is known. */
export function timeBarsChart(title: string, color: string, rows: readonly TimeBar[], width: number): Chart {
  const bars = rows.flatMap(({ label, timing, isSelected, note }, row) =>
    timing
      ? [
          {
            ...{ label, timing, row, ...rangeOf(timing) },
            source: timing.source,
            time: timing.microseconds,
            launch: launchOf(timing),
            color: isSelected ? COLOR.selected : color,
            text: [formatMicroseconds(timing.microseconds), note ?? []].flat().join(", "),
          },
        ]
      : [],
  );
  const source = combinedSource(bars.map((bar) => bar.source));
  const labels = rows.map(({ label }) => clipped(label, width < NARROW ? 19 : 28));
  const longest = (texts: readonly string[]) => Math.max(0, ...texts.map((text) => text.length));
  const thickness = (half: number) => ({
    y1: ({ row }: { row: number }) => row - half,
    y2: ({ row }: { row: number }) => row + half,
  });
  return {
    ariaLabel: `${title}, ${source}: ${bars.map(({ label, text }) => `${label} ${text}`).join("; ")}`,
    rows: bars.map(({ label, timing }) => ({ label, ...timingColumns(timing) })),
    key: [
      ...(bars.some(({ launch }) => launch > 0) ? [{ label: "Launch", color: COLOR.muted }] : []),
      ...(source === "modelled" ? [BAND_KEY] : []),
    ],
    height: 32 + 24 * rows.length,
    marginTop: 26,
    marginBottom: 6,
    marginLeft: 14 + 6.4 * longest(labels),
    marginRight: 12 + 6.4 * longest(bars.map(({ text }) => text)),
    x: { axis: null, domain: [0, Math.max(0, ...bars.map(({ high, time }) => Math.max(high, time))) || 1] },
    y: { domain: [rows.length - 0.5, -0.5] },
    marks: [
      Plot.axisY([], { label: `${title} ${sourceLabel(source)}`, labelAnchor: "top", labelArrow: false }),
      Plot.ruleY(bars, { y: "row", stroke: COLOR.faint }),
      Plot.rect(bars, {
        x1: "low",
        x2: "high",
        ...thickness(0.38),
        fill: "color",
        fillOpacity: BAND_OPACITY,
      }),
      Plot.rect(bars, { x1: 0, x2: "launch", ...thickness(0.2), fill: COLOR.muted }),
      Plot.rect(bars, { x1: "launch", x2: "time", ...thickness(0.2), fill: "color" }),
      sourceDots(bars, { x: "time", y: "row", r: 4 }),
      Plot.text(labels, {
        x: 0,
        y: (_, row) => row,
        text: (label) => label,
        textAnchor: "end",
        dx: -10,
        fill: COLOR.ink,
      }),
      Plot.text(bars, {
        frameAnchor: "right",
        y: "row",
        text: "text",
        textAnchor: "start",
        dx: 8,
        fill: "currentColor",
      }),
    ],
  };
}
