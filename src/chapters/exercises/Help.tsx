import { type ReactNode, useState } from "react";
import { Markdown } from "../../components/Markdown";
import { updateExercise, useWork } from "../../store/work";

interface HelpProps {
  readonly id: string;
  readonly hints: readonly string[];
  readonly solution: ReactNode;
  /** The exercise's own buttons, which come first in the row. */
  readonly children: ReactNode;
  readonly next: ReactNode;
}

/** The row of buttons under an exercise, and the hints and the solution that they reveal. */
export function Help({ id, hints, solution, children, next }: HelpProps) {
  const shown = Math.min(
    hints.length,
    useWork(({ exercises }) => exercises[id]?.hints ?? 0),
  );
  const [showsSolution, setShowsSolution] = useState(false);
  const hasMore = shown < hints.length;
  return (
    <>
      <div className="exercise-buttons">
        {children}
        {hints.length > 0 && (
          <button type="button" onClick={() => updateExercise(id, { hints: hasMore ? shown + 1 : 0 })}>
            {hasMore ? `Hint ${shown + 1} of ${hints.length}` : "Hide hints"}
          </button>
        )}
        <button type="button" aria-expanded={showsSolution} onClick={() => setShowsSolution(!showsSolution)}>
          Solution
        </button>
        <span className="next">{next}</span>
      </div>
      <ol className="hints" aria-label="Hints" aria-live="polite">
        {hints.slice(0, shown).map((hint, index) => (
          <li key={index}>
            <Markdown text={hint} />
          </li>
        ))}
      </ol>
      {showsSolution && <div className="solution">{solution}</div>}
    </>
  );
}

interface OutcomeProps {
  readonly problem?: string;
  readonly verdict?: { readonly isPassed: boolean; readonly summary: string; readonly advice?: string };
}

/** Always on the page, since a screen reader announces only changes to a status that was already there. */
export function Outcome({ problem, verdict }: OutcomeProps) {
  return (
    <div className="outcome" role="status">
      {problem && <p className="notice error">{problem}</p>}
      {verdict && (
        <div className={verdict.isPassed ? "passed" : "failed"}>
          <strong>{verdict.summary}</strong>
          {verdict.advice && <Markdown text={verdict.advice} />}
        </div>
      )}
    </div>
  );
}
