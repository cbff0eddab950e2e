import * as Plot from "@observablehq/plot";
import { type Chart, COLOR, DASHED, NARROW } from "./chart";
import { count, percent, short } from "./format";
import { shadedCells } from "./shaded-cells";

export interface NumberLine {
  readonly label: string;
  readonly color: string;
  /** Every value above zero that the format holds. */
  readonly values: readonly number[];
  /** What the reader's number becomes. */
  readonly stored: number;
}

/** Each format's values as ticks on one logarithmic line, with a number and where it lands. */
export function numberLinesChart(lines: readonly NumberLine[], number: number, width: number): Chart {
  const ticks = lines.flatMap(({ label, color, values }, row) =>
    values.map((value) => ({ label, color, value, row })),
  );
  const landed = lines.map((line, row) => ({ ...line, row })).filter(({ stored }) => stored > 0);
  return {
    ariaLabel: `${short(number)} is stored as ${lines.map(({ label, stored }) => `${short(stored)} in ${label}`).join(", ")}`,
    rows: ticks.map(({ label, value }) => ({ format: label, value })),
    height: 44 + 46 * lines.length,
    marginTop: 4,
    marginLeft: 14,
    marginRight: 14,
    x: {
      type: "log",
      domain: [0.001, 1000],
      ticks: width < NARROW ? [0.01, 1, 100] : [0.001, 0.01, 0.1, 1, 10, 100, 1000],
      tickFormat: (value: number) => value.toLocaleString("en"),
      label: "Value, before its scale",
      labelArrow: false,
    },
    y: { axis: null, domain: [lines.length - 0.6, -0.7] },
    marks: [
      Plot.ruleX(ticks, {
        x: "value",
        y1: ({ row }) => row - 0.18,
        y2: ({ row }) => row + 0.18,
        stroke: "color",
        strokeWidth: width < NARROW ? 0.6 : 1,
      }),
      Plot.ruleX([number], { stroke: COLOR.selected }),
      Plot.text(lines, {
        y: (_, row) => row - 0.42,
        text: "label",
        frameAnchor: "left",
        fill: COLOR.ink,
        stroke: COLOR.paper,
      }),
      Plot.dot(landed, { x: "stored", y: "row", r: 5, fill: COLOR.selected, stroke: COLOR.paper }),
    ],
  };
}

export interface ErrorMap {
  readonly across: number;
  readonly down: number;
  /** The rows and columns of the matrix in one patch. */
  readonly patchRows: number;
  readonly patchCols: number;
  /** [down, across]: the error as a share of a typical weight. */
  readonly values: Float32Array;
}

/** Fixed, so that the shade follows the controls. */
const DARKEST_ERROR = 0.12;

/** The rounding error over a matrix, with its output channels running across. */
export function errorMapChart(
  map: ErrorMap,
  outlier: { row: number; col: number } | undefined,
  width: number,
): Chart {
  const { across, down, patchRows, patchCols, values } = map;
  const cells = Array.from(values, (error, index) => ({
    x: index % across,
    y: Math.floor(index / across),
    error,
    level: error / DARKEST_ERROR,
  }));
  const axis = (patches: number, size: number, label: string, parts: number): Plot.ScaleOptions => ({
    ticks: Array.from({ length: parts + 1 }, (_, part) => (part * patches) / parts - 0.5),
    tickFormat: (at: number) => count((at + 0.5) * size),
    label,
    labelArrow: false,
  });
  return {
    ariaLabel: "The rounding error in each patch of the matrix",
    rows: cells.map(({ x, y, error }) => ({ firstOutput: x * patchRows, firstInput: y * patchCols, error })),
    key: [
      { label: `Off by ${percent(DARKEST_ERROR)} of a typical weight, or more`, color: COLOR.main },
      ...(outlier ? [{ label: "The outlier", color: COLOR.selected }] : []),
    ],
    height: 64 + Math.max(110, width / 5),
    x: { ...axis(across, patchRows, "Output channel", 4), domain: [-0.5, across - 0.5] },
    y: { ...axis(down, patchCols, "Input channel", 2), domain: [down - 0.5, -0.5] },
    marks: [
      shadedCells(cells, COLOR.main),
      Plot.dot(outlier ? [outlier] : [], {
        x: ({ row }) => Math.floor(row / patchRows),
        y: ({ col }) => Math.floor(col / patchCols),
        r: 6,
        stroke: COLOR.selected,
        strokeWidth: 2.5,
      }),
    ],
  };
}

/** How many weights are stored as each value once divided by `factor`, against the largest that the chip holds. */
export function storedValuesChart(
  values: readonly { readonly value: number; readonly count: number }[],
  factor: number,
  largest: number,
  width: number,
): Chart {
  const moved = values.map(({ value, count: weights }) => ({ value: value / factor, weights }));
  const shown = moved.filter(({ value, weights }) => value >= 1 && weights > 0);
  return {
    ariaLabel: `Weights by stored value, against the limit of ${largest}`,
    rows: moved,
    key: [
      { label: "Fits", color: COLOR.main },
      { label: "Too large", color: "var(--danger)" },
      { label: `Trainium2’s limit, ${largest}`, color: COLOR.ink, shape: "dashed" },
    ],
    height: 200,
    x: { type: "log", domain: [1, 512] },
    y: { type: "sqrt", label: "Weights", labelArrow: false, grid: true, ticks: 4 },
    marks: [
      // A logarithmic axis drops the labels of some ticks, unless they are given as text.
      Plot.axisX(width < NARROW ? [1, 8, 64, largest] : [1, 2, 4, 8, 16, 32, 64, 128, largest, 448], {
        text: String,
        label: "Size of the stored value",
        labelArrow: false,
      }),
      Plot.ruleX(shown, {
        x: "value",
        y: "weights",
        strokeWidth: width / 220,
        stroke: ({ value }) => (value > largest + 1e-6 ? "var(--danger)" : COLOR.main),
      }),
      Plot.ruleX([largest * 1.033], DASHED),
      Plot.ruleY([0], { stroke: COLOR.muted }),
    ],
  };
}
