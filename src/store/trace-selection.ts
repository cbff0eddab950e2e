/** The trace, tokens, layer and expert that link the figures on traces. */
import { create } from "zustand";
import type { View } from "../workers/traces/analysis";
import { useFocus } from "./focus";
import { select, useNotebook } from "./notebook";
import { isPrompt, removeTrace, SAMPLES, type TraceEntry, useTraceLibrary } from "./trace-library";

interface TraceSelection {
  readonly view: View;
  readonly layer: number;
  /** Without one, the layer's busiest. */
  readonly expert?: number;
  /** What the trace is compared with. Without it, the likeliest partner. */
  readonly against?: View | "phases";
}

export const useTraceSelection = create<TraceSelection>(() => ({
  view: { id: SAMPLES, part: "all" },
  layer: 0,
}));

export function showTrace(id: string): void {
  useTraceSelection.setState({ view: { id, part: "all" }, expert: undefined, against: undefined });
}

export function showPart(part: string): void {
  useTraceSelection.setState(({ view }) => ({ view: { ...view, part } }));
}

export function compareWith(against: TraceSelection["against"]): void {
  useTraceSelection.setState({ against });
}

export function closeTrace(id: string): Promise<void> {
  const remaining = useTraceLibrary.getState().entries.findLast((entry) => entry.opened && entry.id !== id);
  showTrace(remaining?.id ?? SAMPLES);
  return removeTrace(id);
}

/** For the notebook's own prompt, this is the notebook's own selection. */
export function pick(changes: { layer?: number; expert?: number }): void {
  const { view, layer } = useTraceSelection.getState();
  const leavesLayer = changes.layer !== undefined && changes.layer !== layer;
  if (isPrompt(view.id)) select(changes);
  else useTraceSelection.setState({ ...(leavesLayer && { expert: undefined }), ...changes });
}

export function usePicked(): { view: View; layer: number; expert?: number; isPinned: boolean } {
  const { view, layer, expert } = useTraceSelection();
  const focus = useFocus();
  const isPinnedInNotebook = useNotebook(({ selection }) => selection.expert !== undefined);
  return isPrompt(view.id)
    ? { view, layer: focus.layer, expert: focus.expert, isPinned: isPinnedInNotebook }
    : { view, layer, expert, isPinned: expert !== undefined };
}

export function useShownTrace(): TraceEntry {
  const id = useTraceSelection(({ view }) => view.id);
  return useTraceLibrary(({ entries }) => entries.find((entry) => entry.id === id) ?? entries[0]);
}
