import * as Plot from "@observablehq/plot";
import type { Profile } from "../../timing/record";
import { formatMicroseconds, rangeOf, type Timing } from "../../timing/timing";
import { type Chart, COLOR, NARROW } from "../chart";
import { BAND_KEY, BAND_OPACITY, sourceDots, sourceLabel, TRAINIUM_COLOR, timingColumns } from "./look";

export interface Choice {
  readonly label: string;
  readonly timing: Timing;
  readonly profile: Profile;
  readonly isSelected: boolean;
}

/** Ways to write one kernel: each one's launch, its work, and the model's uncertainty. */
export function choicesChart(title: string, choices: readonly Choice[], width: number): Chart {
  const bars = choices.map(({ label, timing, profile, isSelected }, row) => ({
    ...timing,
    ...rangeOf(timing),
    label,
    row,
    launch: profile.launchMicroseconds,
    color: isSelected ? COLOR.selected : TRAINIUM_COLOR,
  }));
  const thickness = (half: number) => ({
    y1: ({ row }: { row: number }) => row - half,
    y2: ({ row }: { row: number }) => row + half,
  });
  return {
    ariaLabel: `${title}, modelled: ${bars.map(({ label, microseconds }) => `${label} ${formatMicroseconds(microseconds)}`).join("; ")}`,
    rows: choices.map(({ label, timing, profile }) => ({
      choice: label,
      ...timingColumns(timing),
      instructions: profile.instructionCount,
      hbmBytes: profile.hbmBytes,
      peakSbufBytes: profile.peakSbufBytes,
      bottleneck: profile.bottleneck.name,
    })),
    key: [{ label: "Launch", color: COLOR.muted }, { label: "Work", color: TRAINIUM_COLOR }, BAND_KEY],
    height: 44 + 27 * bars.length,
    marginTop: 4,
    marginLeft: 108,
    marginRight: 12,
    x: {
      label: `${title}: µs ${sourceLabel("modelled")}`,
      labelArrow: false,
      grid: true,
      ticks: width < NARROW ? 4 : 10,
    },
    y: { axis: null, domain: [bars.length - 0.5, -0.5] },
    marks: [
      Plot.rect(bars, {
        x1: "low",
        x2: "high",
        ...thickness(0.36),
        fill: "color",
        fillOpacity: BAND_OPACITY,
        r: 2,
      }),
      Plot.rect(bars, { x1: 0, x2: "launch", ...thickness(0.17), fill: COLOR.muted }),
      Plot.rect(bars, { x1: "launch", x2: "microseconds", ...thickness(0.17), fill: "color" }),
      sourceDots(bars, { x: "microseconds", y: "row", r: 4.5 }),
      Plot.text(bars, { x: 0, y: "row", text: "label", textAnchor: "end", dx: -8, fill: COLOR.ink }),
    ],
  };
}
