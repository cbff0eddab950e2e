/** One look for each source of a timing and one colour for each engine, in every chart and every export. */
import * as Plot from "@observablehq/plot";
import type { Engine } from "../../timing/result";
import { formatMicroseconds, rangeOf, type Source, type Timing } from "../../timing/timing";
import { COLOR, type KeyEntry } from "../chart";
import { count, short } from "../format";

export const SOURCE_LOOK = {
  measured: { glyph: "●", dashes: undefined, symbol: "circle", isHollow: false },
  modelled: { glyph: "○", dashes: "5 3", symbol: "circle", isHollow: true },
  reported: { glyph: "◆", dashes: "1 4", symbol: "diamond2", isHollow: false },
} as const;

const ENGINE_COLORS: Record<Engine, string> = {
  "browser-reference": "var(--soft-ink)",
  "browser-tuned": COLOR.main,
  cpu: COLOR.other,
  simulator: COLOR.key,
  device: COLOR.key,
};

export const TRAINIUM_COLOR = ENGINE_COLORS.simulator;

/** Runs from a file keep their engine's hue, in a deeper shade. */
export function colorOf({ engine, file }: { engine: Engine; file?: string }): string {
  return file ? `color-mix(in oklab, ${ENGINE_COLORS[engine]} 55%, ${COLOR.ink})` : ENGINE_COLORS[engine];
}

export const sourceLabel = (source: Source) => `${SOURCE_LOOK[source].glyph} ${source}`;

export function keyEntry(label: string, color: string, source: Source): KeyEntry {
  return {
    label: `${label} ${sourceLabel(source)}`,
    color,
    shape: source === "measured" ? "line" : "dashed",
  };
}

export const BAND_OPACITY = 0.2;
export const BAND_KEY: KeyEntry = {
  label: "The model’s uncertainty",
  color: `color-mix(in srgb, ${TRAINIUM_COLOR} ${100 * BAND_OPACITY}%, ${COLOR.paper})`,
};

/** Dots, each in the look of its own source. */
export function sourceDots<Datum extends { source: Source; color: string }>(
  data: readonly Datum[],
  options: Plot.DotOptions,
): Plot.Markish {
  return Object.entries(SOURCE_LOOK).map(([source, { symbol, isHollow }]) =>
    Plot.dot(
      data.filter((datum) => datum.source === source),
      {
        r: 3.2,
        symbol,
        stroke: "color",
        fill: isHollow ? COLOR.paper : "color",
        strokeWidth: 1.5,
        ...options,
      },
    ),
  );
}

/** The ends of a timing's range, and what they mean. Empty if it has none. */
export function describeRange(timing: Timing): string {
  const { low, high } = rangeOf(timing);
  const ends = `${formatMicroseconds(low)} to ${formatMicroseconds(high)}`;
  if (timing.source === "modelled") return `uncertainty ${ends}`;
  return timing.source === "measured" && timing.spread ? `middle half ${ends}` : "";
}

/** A timing as the columns of an exported table. */
export function timingColumns(timing: Timing): object {
  const { source, microseconds, hardware } = timing;
  return { source, microseconds, ...rangeOf(timing), hardware };
}

export function times(ratio: number): string {
  return `${ratio >= 99.5 ? count(Number(ratio.toPrecision(3))) : short(ratio, 2)}×`;
}

/** Such as "736 GB/s" for the unit "B/s". */
export function rate(value: number, unit: string): string {
  const power = Math.min(4, Math.max(0, Math.floor(Math.log10(value) / 3)));
  return `${short(value / 1000 ** power)} ${["", "k", "M", "G", "T"][power]}${unit}`;
}

/** A logarithmic axis of time that holds `microseconds`, with a tick at some powers of ten. */
export function timeAxis(microseconds: readonly number[], mostTicks: number): Plot.ScaleOptions {
  const powers = microseconds.filter((value) => value > 0).map(Math.log10);
  const low = Math.floor(powers.reduce((a, b) => Math.min(a, b), powers[0] ?? 1) - 0.05);
  const high = Math.ceil(powers.reduce((a, b) => Math.max(a, b), low + 1) + 0.05);
  const step = Math.ceil((high - low + 1) / mostTicks);
  return {
    type: "log",
    domain: [10 ** low, 10 ** high],
    ticks: Array.from(
      { length: Math.floor((high - low) / step) + 1 },
      (_, index) => 10 ** (low + index * step),
    ),
    tickFormat: formatMicroseconds,
    labelArrow: false,
    grid: true,
  };
}
