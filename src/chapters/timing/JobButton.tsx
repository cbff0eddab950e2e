import { Dropdown } from "../../components/controls/Choice";
import { useControl } from "../../store/notebook";
import { cancelJob, type JobKind, LANES, type Lane, startJob, useJob } from "../../store/timing-jobs";
import { engineName } from "../../store/timing-series";
import type { Workload } from "../../timing/workload";
import { kernelTitle } from "./describe";

const BUDGET_SECONDS = [2, 10, 30, 120];
const USUAL_BUDGET_SECONDS = 10;

function useBudget(): [seconds: number, set: (seconds: number) => void] {
  const [seconds, set] = useControl("timing.budget", USUAL_BUDGET_SECONDS);
  return [BUDGET_SECONDS.includes(seconds) ? seconds : USUAL_BUDGET_SECONDS, set];
}

export function BudgetChoice() {
  const [seconds, setSeconds] = useBudget();
  const options = BUDGET_SECONDS.map((value) => ({ value, label: `${value} s` }));
  return <Dropdown label="Budget for each engine" value={seconds} options={options} onChange={setSeconds} />;
}

interface JobButtonProps {
  readonly kind: JobKind;
  /** Absent while the settings are refused. */
  readonly workload?: Workload;
  readonly children: string;
}

/** One button starts and cancels, so the keyboard stays where it is. */
export function JobButton({ kind, workload, children }: JobButtonProps) {
  const isRunning = useJob(({ job }) => job?.kind === kind && job.isRunning);
  const [seconds] = useBudget();
  const start = () => workload && startJob({ kind, workload, budgetMs: 1000 * seconds });
  return (
    <button
      type="button"
      className={isRunning ? "timing-button" : "timing-button primary"}
      disabled={!workload && !isRunning}
      onClick={isRunning ? cancelJob : start}
    >
      {isRunning ? "Cancel" : children}
    </button>
  );
}

export const laneName = (lane: Lane) => engineName(lane === "trainium" ? "device" : lane);

/** Where each engine stands in a job of this kind. */
export function JobProgress({ kind }: { kind: JobKind }) {
  const job = useJob((state) => (state.job?.kind === kind ? state.job : undefined));
  if (!job) return null;
  return (
    <ul className="timing-progress" aria-label={`Progress of ${kernelTitle(job.workload)}`}>
      {LANES.map((lane) => {
        const status = job.lanes[lane];
        return (
          status && (
            <li key={lane} data-state={status.state}>
              <span>{laneName(lane)}</span> {status.message}
            </li>
          )
        );
      })}
    </ul>
  );
}
