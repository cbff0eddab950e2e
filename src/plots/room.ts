import * as Plot from "@observablehq/plot";
import { formatMicroseconds, rangeOf, type Timing } from "../timing/timing";
import { type Chart, COLOR, NARROW } from "./chart";
import { clipped, counted } from "./format";
import {
  BAND_KEY,
  BAND_OPACITY,
  sourceDots,
  sourceLabel,
  TRAINIUM_COLOR,
  timeAxis,
  timingColumns,
} from "./timing/look";

/** For each exercise, those who have passed it out of all who have joined. */
export function passesChart(
  exercises: readonly { title: string; passed: number }[],
  joined: number,
  width: number,
): Chart {
  const labels = exercises.map(({ title }) => clipped(title, width < NARROW ? 20 : 40));
  const bar = {
    x1: 0,
    y1: (_: unknown, row: number) => row - 0.34,
    y2: (_: unknown, row: number) => row + 0.34,
    r: 2,
  };
  const whole = Math.max(1, joined);
  return {
    ariaLabel: `Passes, of ${joined} who have joined: ${exercises.map(({ title, passed }) => `${title} ${passed}`).join(", ")}`,
    rows: exercises.map(({ title, passed }) => ({ exercise: title, passed, joined })),
    height: 8 + (exercises.length > 12 ? 19 : 28) * exercises.length,
    marginTop: 4,
    marginBottom: 4,
    marginLeft: 16 + 6.4 * Math.max(...labels.map((label) => label.length)),
    marginRight: 72,
    x: { axis: null, domain: [0, whole] },
    y: { axis: null, domain: [exercises.length - 0.5, -0.5] },
    marks: [
      Plot.rect(exercises, { ...bar, x2: whole, fill: COLOR.faint }),
      Plot.rect(exercises, { ...bar, x2: "passed", fill: COLOR.main }),
      rowLabels(labels),
      Plot.text(exercises, {
        x: whole,
        y: (_, row) => row,
        text: ({ passed }) => `${passed} of ${joined}`,
        textAnchor: "start",
        dx: 8,
        fill: COLOR.ink,
      }),
    ],
  };
}

function rowLabels(labels: readonly string[]): Plot.Markish {
  return Plot.text(labels, {
    y: (_, row) => row,
    text: (label) => label,
    frameAnchor: "left",
    textAnchor: "end",
    dx: -10,
    fill: COLOR.ink,
  });
}

export interface Laptops {
  readonly label: string;
  readonly color: string;
  /** One measured median a laptop, in ascending order. */
  readonly microseconds: readonly number[];
}

export function middleOf(ascending: readonly number[]): number {
  const half = (ascending.length - 1) / 2;
  return (ascending[Math.floor(half)] + ascending[Math.ceil(half)]) / 2;
}

/** Spreads neighbours evenly over a row's height, however many there are. */
const GOLDEN = 0.618034;

/** A dot for each laptop and one for Trainium, on one logarithmic axis. */
export function roomTimingsChart(
  title: string,
  groups: readonly Laptops[],
  trainium: Timing | undefined,
  width: number,
): Chart {
  const dots = groups.flatMap(({ label, color, microseconds: all }, row) =>
    all.map((microseconds, rank) => ({
      label,
      color,
      microseconds,
      source: "measured" as const,
      row: row + 0.44 * (((0.5 + rank * GOLDEN) % 1) - 0.5),
    })),
  );
  const chip = trainium
    ? [{ ...trainium, ...rangeOf(trainium), color: TRAINIUM_COLOR, row: groups.length }]
    : [];
  const middles = [
    ...groups.flatMap(({ label, microseconds: all }, row) =>
      all.length > 0
        ? [
            {
              label: `${label}, ${counted(all.length, "laptop")}`,
              row,
              microseconds: middleOf(all),
              source: "measured" as const,
            },
          ]
        : [],
    ),
    ...chip.map((one) => ({ ...one, label: "Trainium2" })),
  ];
  const labels = [...groups.map(({ label }) => label), "Trainium2"];
  const told = middles.map((one) => `${one.label} ${formatMicroseconds(one.microseconds)}, ${one.source}`);
  return {
    ariaLabel: `${title}, medians: ${told.join("; ") || "no timings yet"}`,
    rows: [
      ...dots.map(({ label, source, microseconds }) => ({
        engine: label,
        ...timingColumns({ source, microseconds, hardware: "A laptop in the room" }),
      })),
      ...(trainium ? [{ engine: "Trainium2", ...timingColumns(trainium) }] : []),
    ],
    key: trainium?.source === "modelled" ? [BAND_KEY] : [],
    height: 44 + 68 * labels.length,
    marginTop: 6,
    marginLeft: 84,
    marginRight: 44,
    x: {
      ...timeAxis(
        [...dots.map(({ microseconds }) => microseconds), ...chip.flatMap(({ low, high }) => [low, high])],
        width < NARROW ? 3 : 8,
      ),
      label: "Time for one call",
    },
    y: { axis: null, domain: [labels.length - 0.6, -0.6] },
    marks: [
      rowLabels(labels),
      Plot.rect(chip, {
        x1: "low",
        x2: "high",
        y1: ({ row }) => row - 0.2,
        y2: ({ row }) => row + 0.2,
        fill: "color",
        fillOpacity: BAND_OPACITY,
        r: 2,
      }),
      sourceDots(dots, { x: "microseconds", y: "row", r: dots.length > 80 ? 2 : 3.5, opacity: 0.75 }),
      sourceDots(chip, { x: "microseconds", y: "row", r: 5 }),
      Plot.text(middles, {
        x: "microseconds",
        y: ({ row }) => row - 0.4,
        text: ({ microseconds, source }) => `${formatMicroseconds(microseconds)} ${sourceLabel(source)}`,
        fill: COLOR.ink,
        stroke: COLOR.paper,
      }),
    ],
  };
}
