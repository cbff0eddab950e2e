import * as Plot from "@observablehq/plot";
import { formatMicroseconds, rangeOf, type Timing } from "../../timing/timing";
import { type Chart, COLOR, NARROW } from "../chart";
import { clipped } from "../format";
import { BAND_KEY, BAND_OPACITY, sourceDots, sourceLabel, timeAxis, timingColumns } from "./look";

export interface Timed {
  readonly label: string;
  readonly color: string;
  /** Absent until it arrives. Its row keeps its place. */
  readonly timing?: Timing;
}

/** One workload's time on each engine, on one logarithmic axis. */
export function sideBySideChart(title: string, entries: readonly Timed[], width: number): Chart {
  const timed = entries.flatMap(({ timing, ...entry }, row) =>
    timing ? [{ ...entry, ...timing, ...rangeOf(timing), timing, row }] : [],
  );
  const isNarrow = width < NARROW;
  const labels = entries.map(({ label }) => clipped(label, isNarrow ? 18 : 32));
  const told = ({ microseconds, source }: Timing) =>
    `${formatMicroseconds(microseconds)} ${sourceLabel(source)}`;
  const x = timeAxis(
    timed.flatMap(({ low, high }) => [low, high]),
    isNarrow ? 3 : 8,
  );
  const [least, most] = x.domain as number[];
  const isLeft = ({ microseconds }: Timing) => microseconds < Math.sqrt(least * most);
  return {
    ariaLabel: `${title}: ${timed.map((one) => `${one.label} ${formatMicroseconds(one.microseconds)}, ${one.source}`).join("; ")}`,
    rows: timed.map(({ label, timing }) => ({ engine: label, ...timingColumns(timing) })),
    key: timed.some(({ source }) => source === "modelled") ? [BAND_KEY] : [],
    height: 44 + 30 * entries.length,
    marginTop: 4,
    marginLeft: 16 + 6.4 * Math.max(...labels.map((label) => label.length)),
    marginRight: 22,
    x: { ...x, label: isNarrow ? "Time for one call" : `${title}: time for one call` },
    y: { axis: null, domain: [entries.length - 0.5, -0.5] },
    marks: [
      Plot.text(labels, {
        y: (_, row) => row,
        text: (label) => label,
        frameAnchor: "left",
        textAnchor: "end",
        dx: -10,
        fill: COLOR.ink,
      }),
      Plot.rect(timed, {
        x1: "low",
        x2: "high",
        y1: ({ row }) => row - 0.26,
        y2: ({ row }) => row + 0.26,
        fill: "color",
        fillOpacity: BAND_OPACITY,
        r: 2,
      }),
      sourceDots(timed, { x: "microseconds", y: "row", r: 4.5 }),
      [true, false].map((side) =>
        Plot.text(
          timed.filter((one) => isLeft(one) === side),
          {
            x: side ? "high" : "low",
            y: "row",
            text: isNarrow ? ({ source }) => source : told,
            textAnchor: side ? "start" : "end",
            dx: side ? 10 : -10,
            fill: "currentColor",
            stroke: COLOR.paper,
          },
        ),
      ),
    ],
  };
}
