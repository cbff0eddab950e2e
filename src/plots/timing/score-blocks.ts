import type * as Plot from "@observablehq/plot";
import { type Chart, COLOR } from "../chart";
import { count } from "../format";
import { shadedCells } from "../shaded-cells";

export interface ScoreBlock {
  readonly firstQuery: number;
  readonly firstKey: number;
  readonly fate: "computed" | "masked" | "skipped";
}

const LOOKS = {
  computed: { label: "Computed", color: COLOR.main },
  masked: { label: "Partly masked", color: COLOR.other },
  skipped: { label: "Skipped", color: COLOR.faint },
};

/** One head's scores, cut into blocks of `rows` queries by `columns` keys. */
export function scoreBlocksChart(
  blocks: readonly ScoreBlock[],
  { tokens, rows, columns }: { tokens: number; rows: number; columns: number },
): Chart {
  const axis = (size: number, label: string): Plot.ScaleOptions => ({
    ticks: [-0.5, tokens / size / 2 - 0.5, tokens / size - 0.5],
    tickFormat: (at: number) => count((at + 0.5) * size),
    label,
    labelArrow: false,
  });
  const cellsOf = (fate: string) =>
    blocks
      .filter((block) => block.fate === fate)
      .map(({ firstQuery, firstKey }) => ({ x: firstKey / columns, y: firstQuery / rows, level: 1 }));
  return {
    ariaLabel: `One head’s scores in ${count(blocks.length)} blocks, of which ${count(cellsOf("skipped").length)} are skipped`,
    rows: blocks,
    key: Object.values(LOOKS),
    height: 300,
    marginLeft: 52,
    x: { ...axis(columns, "Key"), domain: [-0.5, tokens / columns - 0.5] },
    y: { ...axis(rows, "Query"), domain: [tokens / rows - 0.5, -0.5] },
    marks: Object.entries(LOOKS).map(([fate, { color }]) => shadedCells(cellsOf(fate), color)),
  };
}
