import * as Plot from "@observablehq/plot";
import { type Chart, COLOR, DASHED, indexAxis } from "./chart";
import { clipped, short } from "./format";

/** The state of the online softmax once keys `from` up to `to` are in. */
export interface SoftmaxStep {
  readonly from: number;
  readonly to: number;
  readonly before: { readonly max: number };
  readonly max: number;
}

export interface SoftmaxMoment {
  readonly labels: readonly string[];
  readonly scores: readonly number[];
  readonly steps: readonly SoftmaxStep[];
  readonly step: number;
}

const SHRUNK_OPACITY = 0.3;

/** The keys by their tokens where there is room, and by their numbers where there is not. */
function keyAxis(labels: readonly string[], width: number): Plot.ScaleOptions {
  const axis = indexAxis(labels.length, "Key", width);
  const letters = Math.floor((width - 70) / labels.length / 7.2);
  if (letters < 4) return axis;
  const tickFormat = (index: number) => clipped(labels[index], letters);
  return { ...axis, ticks: [...labels.keys()], tickFormat, label: null };
}

function currentBlock({ from, to }: SoftmaxStep): Plot.Markish {
  return Plot.rectX([0], { x1: from - 0.5, x2: to - 0.5, fill: "var(--main-wash)" });
}

/** Every score, read or not, under the largest that has been seen so far. */
export function scoresChart({ labels, scores, steps, step }: SoftmaxMoment, width: number): Chart {
  const { from, to, max } = steps[step];
  const keys = scores.map((score, key) => ({
    key,
    token: labels[key],
    score,
    state: key < from ? "read before" : key < to ? "this block" : "not yet read",
  }));
  const ceiling = steps.slice(0, step + 1).flatMap((one) => [
    [one.from - 0.5, one.max],
    [one.to - 0.5, one.max],
  ]);
  const r = width / keys.length > 12 ? 4.5 : 2;
  const dots = (first: number, end: number, look: Plot.DotOptions) =>
    Plot.dot(keys.slice(first, end), { x: "key", y: "score", r, ...look });
  return {
    ariaLabel: `Scores of ${keys.length} keys, of which ${to} have been read. The running maximum is ${short(max)}`,
    rows: keys,
    key: [
      { label: "Read before", color: COLOR.other },
      { label: "This block", color: COLOR.main },
      { label: "Not yet read", color: COLOR.muted },
      { label: "Running maximum m", color: COLOR.ink, shape: "dashed" },
    ],
    height: 180,
    x: keyAxis(labels, width),
    y: { label: "Score s", labelArrow: false, grid: true, ticks: 4, inset: 10 },
    marks: [
      currentBlock(steps[step]),
      Plot.line(ceiling, DASHED),
      dots(to, keys.length, { stroke: COLOR.muted }),
      dots(0, from, { fill: COLOR.other }),
      dots(from, to, { fill: COLOR.main }),
    ],
  };
}

/** What each key read so far adds to the running sum, and what this block's new maximum took from it. */
export function termsChart({ labels, scores, steps, step }: SoftmaxMoment, width: number): Chart {
  const { from, to, before, max } = steps[step];
  const terms = scores.slice(0, to).map((score, key) => ({
    key,
    token: labels[key],
    term: Math.exp(score - max),
    termBefore: key < from ? Math.exp(score - before.max) : 0,
  }));
  const half = width / scores.length > 4 ? 0.3 : 0.5;
  const bar = { x1: ({ key }: { key: number }) => key - half, x2: ({ key }: { key: number }) => key + half };
  return {
    ariaLabel: `The ${to} terms of the running sum`,
    rows: terms,
    key: [
      {
        label: "Taken off by this block’s new maximum",
        color: `color-mix(in srgb, ${COLOR.other} ${100 * SHRUNK_OPACITY}%, ${COLOR.paper})`,
      },
    ],
    height: 170,
    x: keyAxis(labels, width),
    y: { label: "Term of the sum, exp(s − m)", labelArrow: false, grid: true, ticks: 2, domain: [0, 1] },
    marks: [
      currentBlock(steps[step]),
      max > before.max
        ? Plot.rectY(terms, { ...bar, y: "termBefore", fill: COLOR.other, fillOpacity: SHRUNK_OPACITY })
        : null,
      Plot.rectY(terms, { ...bar, y: "term", fill: ({ key }) => (key < from ? COLOR.other : COLOR.main) }),
      Plot.ruleY([0], { stroke: COLOR.muted }),
    ],
  };
}
