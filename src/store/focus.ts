import { firstRun } from "../workers/generated/first-run";
import { type Focus, resolveSelection } from "../workers/lab/input";
import type { Answer } from "../workers/lab/queries";
import { useAnswers } from "./answers";
import { useNotebook } from "./notebook";

export type Overview = Answer<"overview">;

/** The latest run of the prompt. There always is one: the page opens with a recorded run. */
const overviewIn = (replies: ReturnType<typeof useAnswers.getState>): Overview =>
  replies.overview?.data ?? firstRun.overview;

export function useOverview(): Overview {
  return useAnswers(overviewIn);
}

/** One number of the model's. Unlike the overview it stays the same from key to key, and so redraws nothing. */
export function useModelSetting(pick: (config: Overview["config"]) => number): number {
  return useAnswers((replies) => pick(overviewIn(replies).config));
}

export function useFocus(): Focus {
  const selection = useNotebook((notebook) => notebook.selection);
  return resolveSelection(selection, useOverview());
}
