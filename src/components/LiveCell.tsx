import { type ReactNode, useMemo, useRef } from "react";
import type { Answer, QueryArgs, QueryName } from "../workers/lab/queries";
import { Cell } from "./Cell";
import { useInSight } from "./use-in-sight";
import { useQuery } from "./use-query";

type LiveCellProps<Name extends QueryName> = {
  readonly title: string;
  readonly query: Name;
  readonly controls?: ReactNode;
  readonly children: (answer: Answer<Name>) => ReactNode;
} & (undefined extends QueryArgs<Name> ? { readonly args?: undefined } : { readonly args: QueryArgs<Name> });

/** Draws inside the cell's error boundary, so that an answer it cannot show costs only this figure. */
function Drawn({ draw }: { draw: () => ReactNode }): ReactNode {
  return draw();
}

/** A cell that shows one query's answer, and follows the prompt and the selection. */
export function LiveCell<Name extends QueryName>({
  title,
  query,
  args,
  controls,
  children,
}: LiveCellProps<Name>) {
  const frame = useRef<HTMLElement>(null);
  const { data, problem, isStale } = useQuery(query, args as QueryArgs<Name>, useInSight(frame));
  // Going stale must not redraw the charts: only a new answer does.
  const contents = useMemo(
    () => (data ? <Drawn draw={() => children(data)} /> : <p className="waiting">Waiting for the model…</p>),
    [data, children],
  );
  return (
    <Cell title={title} controls={controls} problem={problem} isBusy={isStale} ref={frame}>
      {contents}
    </Cell>
  );
}
