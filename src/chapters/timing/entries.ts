import { colorOf } from "../../plots/timing/look";
import { LANES, type Lane, laneOf } from "../../store/timing-jobs";
import { engineName, pointAt, type Series } from "../../store/timing-series";
import { type Engine, isTimed, machineOf, type RunPoint, type RunResult } from "../../timing/result";

/** One engine's place in the comparison at one size. */
export interface Entry {
  readonly engine: Engine;
  readonly label: string;
  readonly color: string;
  /** Set for the four places that Run fills. */
  readonly lane?: Lane;
  readonly point?: RunPoint;
}

export type TimedEntry = Entry & { readonly point: RunResult };

/** The four lanes, filled or not. Then the model, if a device has taken its lane, and runs from files. */
export function entriesAt(series: readonly Series[], tokens: number): Entry[] {
  const present = series.flatMap((one) => {
    const point = pointAt(one, tokens);
    return point ? [{ ...one, color: colorOf(one), point }] : [];
  });
  const inLanes = LANES.map((lane) =>
    present.findLast(({ engine, file }) => !file && laneOf(engine) === lane),
  );
  const lanes = LANES.map((lane, index) => {
    const engine = lane === "trainium" ? "simulator" : lane;
    return {
      engine,
      label: engineName(engine),
      color: colorOf({ engine }),
      lane,
      ...inLanes[index],
    } as const;
  });
  return [...lanes, ...present.filter((entry) => !inLanes.includes(entry))];
}

export function timedEntries(entries: readonly Entry[]): TimedEntry[] {
  return entries.filter((entry): entry is TimedEntry => entry.point !== undefined && isTimed(entry.point));
}

/** A device's figures, where there are any, rather than the model's. */
export function bestTrainium<One extends { engine: Engine }>(all: readonly One[]): One | undefined {
  return all.find(({ engine }) => engine === "device") ?? all.find(({ engine }) => engine === "simulator");
}

export function quickestCpu(entries: readonly TimedEntry[]): TimedEntry | undefined {
  return entries
    .filter(({ engine }) => machineOf(engine) === "cpu")
    .sort((a, b) => a.point.timings[0].microseconds - b.point.timings[0].microseconds)[0];
}
