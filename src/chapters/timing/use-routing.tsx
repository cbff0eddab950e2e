/** How a figure's full-size layer is routed: evenly, as the open trace is, or at its worst. */
import { type ReactNode, useEffect, useState } from "react";
import type { CellProps } from "../../components/Cell";
import { Segmented } from "../../components/controls/Choice";
import { TracePicker } from "../../components/traces/TraceBar";
import { messageOf } from "../../formats/error-message";
import { count, counted } from "../../plots/format";
import { type LayerLoads, type Named, openTraceLoads, useOpenTrace } from "../../store/trace-access";
import { usePicked } from "../../store/trace-selection";
import { useChoice } from "../../store/use-choice";
import { CROWDED, EXPERTS, fitLoads, TOP_K } from "./loads";

const ROUTINGS = [
  { value: "even", label: "Even" },
  { value: "trace", label: "A trace’s" },
  { value: "crowded", label: "All alike" },
] as const;
type RoutingName = (typeof ROUTINGS)[number]["value"];

export interface Routed {
  readonly loads?: readonly number[];
  /** A sentence for the caption. */
  readonly note: string;
  readonly controls: ReactNode;
  /** For the figure's cell. */
  readonly state: Pick<CellProps, "isBusy" | "problem">;
}

function describe({ name, layer, tokens: found, topK, loads }: Named<LayerLoads>, tokens: number): string {
  const which =
    found === tokens
      ? `the first ${counted(tokens, "token")} of “${name}” in its layer ${layer}`
      : `layer ${layer} of “${name}”, scaled ${found ? `from ${count(found)} ` : ""}to ${counted(tokens, "token")}`;
  const isAlike = loads.length === EXPERTS && [0, TOP_K].includes(topK);
  const theirs = `${topK > 0 ? `top ${topK} of ` : ""}${counted(loads.length, "expert")}`;
  return `Routed like ${which}.${isAlike ? "" : ` Its ${theirs} are stretched to this layer’s top ${TOP_K} of ${EXPERTS}.`}`;
}

interface FromTrace {
  readonly key: string;
  readonly loads?: number[];
  readonly note?: string;
  readonly failure?: string;
}

/** The last answer stays while the next is on its way. */
function useTraceLoads(tokens: number, isWanted: boolean): Omit<FromTrace, "key"> & { isBusy: boolean } {
  const { layer } = usePicked();
  const key = JSON.stringify([useOpenTrace().key, layer, tokens]);
  const [answer, setAnswer] = useState<FromTrace>();
  const isBusy = isWanted && answer?.key !== key;
  useEffect(() => {
    if (!isBusy) return;
    let isCurrent = true;
    void openTraceLoads({ layer, mostTokens: tokens })
      .then((found) => ({ loads: fitLoads(found.loads), note: describe(found, tokens) }))
      .catch((error) => ({ failure: messageOf(error) }))
      .then((outcome) => isCurrent && setAnswer({ key, ...outcome }));
    return () => {
      isCurrent = false;
    };
  }, [isBusy, key, layer, tokens]);
  return { ...answer, isBusy };
}

/** `name` is the notebook control that holds the choice. A trace is not read until the figure is in sight. */
export function useRouting(name: string, initial: RoutingName, tokens: number, isInSight: boolean): Routed {
  const [routing, setRouting] = useChoice<RoutingName>(name, ROUTINGS, initial);
  const { loads, note, failure, isBusy } = useTraceLoads(tokens, routing === "trace" && isInSight);
  const controls = (
    <>
      <Segmented label="Routing" value={routing} options={ROUTINGS} onChange={setRouting} />
      {routing === "trace" && <TracePicker />}
    </>
  );
  if (routing === "even")
    return { controls, state: {}, note: "The tokens are spread evenly over the experts." };
  if (routing === "crowded")
    return { controls, state: {}, loads: CROWDED, note: `Every token chooses the first ${TOP_K} experts.` };
  return {
    controls,
    loads,
    note: note ?? "Routed evenly until the trace has been read.",
    state: { isBusy, problem: failure ? { message: failure, isError: false } : undefined },
  };
}
