import * as Plot from "@observablehq/plot";
import type { Choice } from "../routing/trace";
import { type Chart, COLOR } from "./chart";
import { percent } from "./format";
import { shadedCells } from "./shaded-cells";

const COLUMNS = 16;

export const expertAt = (x: number, y: number): number => y * COLUMNS + x;

/** Every expert of a layer as a square, with those that one token chose lit and numbered. */
export function expertGrid(
  options: { layer: number; expertCount: number; chosen: readonly Choice[]; selected?: number },
  width: number,
): Chart {
  const { layer, expertCount, chosen, selected } = options;
  const place = (expert: number) => ({ x: expert % COLUMNS, y: Math.floor(expert / COLUMNS) });
  const lines = Math.ceil(expertCount / COLUMNS);
  const lit = chosen.map((choice) => ({ ...choice, ...place(choice.expert) }));
  const square = {
    x1: ({ x }: Place) => x - 0.5,
    x2: ({ x }: Place) => x + 0.5,
    y1: ({ y }: Place) => y - 0.5,
    y2: ({ y }: Place) => y + 0.5,
    r: 2,
  };
  return {
    ariaLabel: `Layer ${layer} chose experts ${chosen.map(({ expert, weight }) => `${expert} (${percent(weight)})`).join(", ")}`,
    rows: chosen.map((choice) => ({ layer, ...choice })),
    height: (width / COLUMNS) * lines,
    margin: 1,
    x: { axis: null, domain: [-0.5, COLUMNS - 0.5] },
    y: { axis: null, domain: [lines - 0.5, -0.5] },
    marks: [
      shadedCells(
        Array.from({ length: expertCount }, (_, expert) => ({ ...place(expert), level: 1 })),
        COLOR.faint,
      ),
      Plot.rect(lit, {
        ...square,
        inset: 0.5,
        fill: ({ expert }) => (expert === selected ? COLOR.selected : COLOR.main),
      }),
      Plot.rect(selected === undefined ? [] : [place(selected)], {
        ...square,
        inset: 0.5,
        stroke: COLOR.selected,
        strokeWidth: 1.5,
      }),
      Plot.text(lit, {
        x: "x",
        y: "y",
        text: ({ expert }) => String(expert),
        fill: COLOR.paper,
        fontSize: Math.min(12, width / COLUMNS / 2.05),
        fontWeight: 600,
      }),
      Plot.tip(
        lit,
        Plot.pointer({
          x: "x",
          y: "y",
          maxRadius: width / COLUMNS / 2,
          title: ({ expert, weight }) => `Expert ${expert}: ${percent(weight)}`,
        }),
      ),
    ],
  };
}

interface Place {
  readonly x: number;
  readonly y: number;
}
