import { useEffect, useRef } from "react";
import { Markdown } from "../../components/Markdown";

interface OutcomeProps {
  readonly problem?: string;
  readonly verdict?: { readonly isPassed: boolean; readonly summary: string; readonly advice?: string };
}

/** Always on the page, since a screen reader announces only changes to a status that was already there. */
export function Outcome({ problem, verdict }: OutcomeProps) {
  const status = useRef<HTMLDivElement>(null);
  const news = problem ?? verdict?.summary;
  // Shift+Enter in a long answer would otherwise put the verdict below the window's edge.
  useEffect(() => {
    if (news && status.current?.parentElement?.matches(":focus-within"))
      status.current.scrollIntoView({ block: "nearest" });
  }, [news]);
  return (
    <div className="outcome" role="status" ref={status}>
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
