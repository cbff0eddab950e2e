import { type ReactNode, useMemo, useRef } from "react";
import { FORMULAS } from "../../routing/formulas";
import { retryTraces } from "../../store/trace-library";
import type { AnalysisName, ArgsOf, ResultOf } from "../../workers/traces/analyses";
import type { View } from "../../workers/traces/analysis";
import type { TraceFocus } from "../../workers/traces/service";
import { Cell } from "../Cell";
import { Formula } from "../Formula";
import { useCaughtUp } from "../use-caught-up";
import { useInSight } from "../use-in-sight";
import { useAnalysis } from "./use-analysis";
import "./traces.css";

type TraceCellProps<Name extends AnalysisName> = {
  readonly title: string;
  readonly analysis: Name;
  readonly views?: readonly View[];
  readonly showsExpert?: boolean;
  readonly controls?: ReactNode;
  readonly formulas?: readonly (keyof typeof FORMULAS)[];
  readonly children: (result: ResultOf<Name>, focus: TraceFocus) => ReactNode;
} & (undefined extends ArgsOf<Name> ? { readonly args?: undefined } : { readonly args: ArgsOf<Name> });

function Definitions({ names }: { names: readonly (keyof typeof FORMULAS)[] }) {
  return (
    <dl className="trace-definitions">
      {names.map((name) => (
        <div key={name}>
          <dt>{FORMULAS[name].title}</dt>
          <dd>
            <Formula parts={FORMULAS[name].tex.split(", \\quad ")} />
          </dd>
        </div>
      ))}
    </dl>
  );
}

/** A cell that shows one analysis of the trace on show, with its formulas. */
export function TraceCell<Name extends AnalysisName>(props: TraceCellProps<Name>) {
  const { title, analysis, args, views, showsExpert, controls, formulas, children } = props;
  const frame = useRef<HTMLElement>(null);
  const isInSight = useInSight(frame);
  const { reply, isStale } = useAnalysis(
    { figure: title, name: analysis, args, views, showsExpert },
    isInSight,
  );
  // Going stale must not redraw the charts, although it often comes with a new `children`.
  const draw = useCaughtUp(children, !isStale);
  const contents = useMemo(() => {
    if (!reply) return <p className="waiting">Reading the trace…</p>;
    if (!reply.answer) return undefined;
    const { result, focus } = reply.answer;
    const subject = reply.answer.subject + (focus.isWholeTrace ? "" : ` · layer ${focus.layer}`);
    return (
      <div className="cell-contents" data-subject={subject}>
        <p className="trace-subject">{subject}</p>
        {draw(result as ResultOf<Name>, focus)}
      </div>
    );
  }, [reply, draw]);

  return (
    <Cell title={title} controls={controls} isBusy={isStale} ref={frame}>
      {contents}
      {reply?.problem && (
        <p
          className={reply.problem.isError ? "trace-lack error" : "trace-lack"}
          role={reply.problem.isError ? "alert" : undefined}
        >
          {reply.problem.message}{" "}
          {reply.problem.isError && (
            <button type="button" className="quiet" onClick={retryTraces}>
              Try again
            </button>
          )}
        </p>
      )}
      {formulas && !reply?.problem && <Definitions names={formulas} />}
    </Cell>
  );
}
