import type * as Plot from "@observablehq/plot";
import type { Chart } from "../chart";
import { percent } from "../format";
import { lineChart } from "../lines";

export const SHARE_AXIS = { domain: [0, 1], tickFormat: "%" } satisfies Plot.ScaleOptions;

interface ShareCurves<Point> {
  readonly points: readonly Point[];
  readonly x: Plot.ScaleOptions & { readonly label: string };
  readonly xOf: (point: Point) => number;
  readonly yLabel: string;
  /** A series that the trace cannot give is left out. */
  readonly series: readonly { label: string; color: string; of(point: Point): number | undefined }[];
  /** Shown on the first series. */
  readonly marked?: Point;
}

/** Shares from 0 to 1 against a setting. Its table has a row for each point. */
export function shareCurves<Point extends object>(curves: ShareCurves<Point>): Chart {
  const { points, x, xOf, yLabel, marked } = curves;
  const series = curves.series.filter(({ of }) => of(points[0]) !== undefined);
  const place = (point: Point, of: (point: Point) => number | undefined) =>
    [xOf(point), of(point) ?? 0] as const;
  const chart = lineChart({
    x,
    y: { ...SHARE_AXIS, label: yLabel },
    series: series.map(({ of, label, color }) => ({
      label,
      color,
      dots: points.length <= 24,
      points: points.map((point) => place(point, of)),
    })),
    marked: marked && [place(marked, series[0].of)],
    height: 260,
  });
  return { ...chart, rows: points };
}

/** The series' values at one point, as headline numbers. */
export function shareReadouts<Point>(
  series: readonly { label: string; of(point: Point): number | undefined }[],
  point: Point,
): { label: string; value: string }[] {
  return series.flatMap(({ label, of }) => {
    const share = of(point);
    return share === undefined ? [] : [{ label, value: percent(share) }];
  });
}
