import * as Plot from "@observablehq/plot";
import { type Chart, COLOR, NARROW } from "./chart";
import { bytes as formatBytes } from "./format";

interface Plan {
  readonly name: string;
  readonly bytes: number;
  readonly moves: readonly { readonly move: string; readonly bytes: number }[];
}

/** Each way of doing a job as a row of the reads and writes that it takes. */
export function trafficChart(plans: readonly Plan[], width: number): Chart {
  const blocks = plans.flatMap(({ name, moves }, line) => {
    let end = 0;
    return moves.map(({ move, bytes }) => {
      end += bytes;
      return { name, line, move, bytes, start: end - bytes, end };
    });
  });
  const most = Math.max(...plans.map(({ bytes }) => bytes));
  return {
    ariaLabel: `Bytes moved: ${plans.map(({ name, bytes }) => `${name}, ${formatBytes(bytes)}`).join("; ")}`,
    rows: blocks.map(({ name, move, bytes }) => ({ name, move, bytes })),
    key: [
      { label: "Read", color: COLOR.main },
      { label: "Written", color: COLOR.other },
    ],
    height: 62 * plans.length,
    margin: 0,
    x: { axis: null, domain: [0, most] },
    y: { axis: null, domain: [plans.length, 0] },
    marks: [
      Plot.text(plans, {
        x: 0,
        y: (_, line) => line + 0.2,
        text: ({ name, bytes }) => `${name}: ${formatBytes(bytes)}`,
        textAnchor: "start",
        fill: COLOR.ink,
      }),
      Plot.rect(blocks, {
        x1: "start",
        x2: "end",
        y1: ({ line }) => line + 0.4,
        y2: ({ line }) => line + 0.88,
        insetRight: 1.5,
        r: 2,
        fill: ({ move }) => (move.startsWith("read") ? COLOR.main : COLOR.other),
      }),
      Plot.text(
        blocks.filter(({ bytes }) => (bytes / most) * width > 14),
        {
          x: ({ start, end }) => (start + end) / 2,
          y: ({ line }) => line + 0.64,
          text: ({ move, bytes }) =>
            width < NARROW || (bytes / most) * width < 90 ? move.split(" ")[1] : move,
          fill: COLOR.paper,
        },
      ),
    ],
  };
}
