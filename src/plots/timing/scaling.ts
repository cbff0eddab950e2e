import * as Plot from "@observablehq/plot";
import { formatMicroseconds, rangeOf, type Timing } from "../../timing/timing";
import { type Chart, COLOR } from "../chart";
import { counted } from "../format";
import {
  BAND_KEY,
  BAND_OPACITY,
  describeRange,
  keyEntry,
  SOURCE_LOOK,
  sourceDots,
  sourceLabel,
  TRAINIUM_COLOR,
  timeAxis,
  timingColumns,
} from "./look";

export interface Scaled {
  readonly cores: number;
  readonly timing: Timing;
}

/** Modelled time against cores, beside the first point's time shared out perfectly. */
export function scalingChart(times: readonly Scaled[], selected: number): Chart {
  const [first] = times;
  const points = times.map(({ cores, timing }) => ({
    ...{ cores, timing, source: timing.source, time: timing.microseconds, color: TRAINIUM_COLOR },
    ...rangeOf(timing),
    perfect: (first.timing.microseconds * first.cores) / cores,
  }));
  const place = { x: "cores", y: "time" };
  return {
    ariaLabel: `Modelled time against cores: ${points.map(({ cores, time }) => `${cores}, ${formatMicroseconds(time)}`).join("; ")}`,
    rows: times.map(({ cores, timing }) => ({ cores, ...timingColumns(timing) })),
    key: [
      keyEntry("What-if", TRAINIUM_COLOR, "modelled"),
      { label: "Shared out perfectly", color: COLOR.muted, shape: "line" },
      BAND_KEY,
    ],
    height: 260,
    marginLeft: 58,
    x: {
      type: "log",
      base: 2,
      ticks: times.map(({ cores }) => cores),
      tickFormat: "d",
      inset: 12,
      label: "Cores",
      labelArrow: false,
    },
    y: {
      ...timeAxis(
        points.flatMap(({ perfect, low, high }) => [perfect, low, high]),
        5,
      ),
      label: "Time for the layer’s experts",
    },
    marks: [
      Plot.ruleX([selected], { stroke: COLOR.selected, strokeOpacity: 0.6 }),
      Plot.line(points, { x: "cores", y: "perfect", stroke: COLOR.muted }),
      Plot.areaY(points, {
        x: "cores",
        y1: "low",
        y2: "high",
        fill: TRAINIUM_COLOR,
        fillOpacity: BAND_OPACITY,
      }),
      Plot.line(points, { ...place, stroke: TRAINIUM_COLOR, strokeDasharray: SOURCE_LOOK.modelled.dashes }),
      sourceDots(points, place),
      Plot.tip(
        points,
        Plot.pointerX({
          ...place,
          title: ({ cores, time, timing }) =>
            `${counted(cores, "core")}\n${formatMicroseconds(time)} ${sourceLabel(timing.source)}\n${describeRange(timing)}`,
        }),
      ),
    ],
  };
}
