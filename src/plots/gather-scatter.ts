import * as Plot from "@observablehq/plot";
import { type Chart, COLOR } from "./chart";
import { clipped, counted, percent } from "./format";

export interface Gathering {
  readonly labels: readonly string[];
  readonly expert: number;
  /** The tokens that chose the expert, and its weight for each. */
  readonly tokens: readonly number[];
  readonly weights: readonly number[];
  readonly selectedToken: number;
}

/** In pixels, from the top: the tokens going in, the expert's matrix of them, and the tokens coming out. */
const LEVEL = { input: 22, batch: 100, output: 178 };
const HALF_BOX = 10;
const HEIGHT = LEVEL.output + HALF_BOX + 20;
const LEFT = 62;

/** One expert's tokens drawn together into a matrix, and its answers sent back to where they came from. */
export function gatherScatterChart(gathering: Gathering, width: number): Chart {
  const { labels, expert, tokens, weights, selectedToken } = gathering;
  const pitch = (width - LEFT) / labels.length;
  const letters = Math.floor(pitch / 7.4);
  const colorOf = (token: number) => (token === selectedToken ? COLOR.selected : COLOR.main);
  const moves = tokens.map((token, row) => ({
    token,
    label: labels[token],
    row,
    weight: weights[row],
    place: (labels.length - tokens.length) / 2 + row,
  }));
  const members = new Set(tokens);
  const ends = labels.flatMap((label, token) =>
    [LEVEL.input, LEVEL.output].map((y) => ({ label, token, x: token, y, isMember: members.has(token) })),
  );
  const boxes = [
    ...ends,
    ...moves.map((move) => ({ ...move, x: move.place, y: LEVEL.batch, isMember: true })),
  ];
  const links = { stroke: ({ token }: { token: number }) => colorOf(token), curve: "bump-y" } as const;
  return {
    ariaLabel: `Expert ${expert} gathers ${counted(tokens.length, "token")} of ${labels.length}`,
    rows: moves.map(({ row, token, label, weight }) => ({ expert, row, token, label, weight })),
    height: HEIGHT,
    margin: 0,
    marginLeft: LEFT,
    x: { axis: null, domain: [-0.5, labels.length - 0.5] },
    y: { axis: null, domain: [HEIGHT, 0] },
    marks: [
      Plot.link(moves, {
        ...links,
        ...{ x1: "token", y1: LEVEL.input + HALF_BOX, x2: "place", y2: LEVEL.batch - HALF_BOX },
        strokeWidth: Math.min(1.5, pitch / 2),
      }),
      Plot.link(moves, {
        ...links,
        ...{ x1: "place", y1: LEVEL.batch + HALF_BOX, x2: "token", y2: LEVEL.output - HALF_BOX },
        strokeWidth: ({ weight }) => Math.min(pitch / 2, 0.6 + 12 * weight),
      }),
      Plot.rect(boxes, {
        x1: ({ x }) => x - 0.47,
        x2: ({ x }) => x + 0.47,
        y1: ({ y }) => y - HALF_BOX,
        y2: ({ y }) => y + HALF_BOX,
        r: Math.min(3, pitch / 4),
        fill: ({ token, isMember }) => (isMember ? colorOf(token) : COLOR.faint),
      }),
      Plot.text(letters < 3 ? [] : boxes, {
        x: "x",
        y: "y",
        text: ({ label }) => clipped(label, letters),
        fontFamily: "var(--mono)",
        fontSize: 11,
        fill: ({ isMember }) => (isMember ? COLOR.paper : COLOR.ink),
      }),
      Plot.text(letters < 4 ? [] : moves, {
        x: "token",
        y: LEVEL.output + HALF_BOX + 10,
        text: ({ weight }) => percent(weight),
        fill: COLOR.ink,
        stroke: COLOR.paper,
      }),
      Plot.text(
        [
          ["Gather", LEVEL.input],
          [`Expert\n${expert}`, LEVEL.batch],
          ["Scatter", LEVEL.output],
        ],
        { y: (one) => one[1], text: (one) => one[0], frameAnchor: "left", dx: -LEFT, fill: COLOR.ink },
      ),
    ],
  };
}
