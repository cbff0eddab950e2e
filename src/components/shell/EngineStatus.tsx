import { describeMode } from "../../kernels/kernels";
import { bytes, count, counted } from "../../plots/format";
import { askAgain, dismissCrash, restartEngine, useAnswers, useEngine } from "../../store/answers";
import { setSource, useNotebook } from "../../store/notebook";

/** Which kernels are running, or what the page is waiting for. */
export function EngineStatus() {
  const { mode, downloaded = 0, crash } = useEngine();
  const isLive = useAnswers(({ overview }) => Boolean(overview?.question && !overview.problem));
  const hasFailed = useAnswers(({ overview }) => Boolean(overview?.problem)) || crash?.gaveUp;
  const isEdited = useNotebook(({ input }) => input.edits !== undefined && input.source.kind !== "real");
  if (hasFailed) return <p className="engine">The model is not running</p>;
  if (isLive && isEdited) return <p className="engine live">Live: your kernels, in the sandbox</p>;
  if (isLive && mode) return <p className="engine live">Live: {describeMode(mode)}</p>;
  return (
    <p className="engine">
      {isLive ? "Restarting" : `Showing a recorded run. Loading the model: ${Math.floor(100 * downloaded)}%`}
    </p>
  );
}

function DownloadNotice() {
  const download = useEngine((engine) => engine.hubDownload);
  const isReal = useNotebook(({ input }) => input.source.kind === "real");
  if (!download || !isReal) return null;
  const { receivedBytes, requests, waiting, cacheFull } = download;
  return (
    <p className="bar-note">
      Downloading: {bytes(receivedBytes)} in {counted(requests, "request")}.
      {waiting && ` ${waiting.reason}. Trying again in ${count(waiting.seconds)} s.`}
      {cacheFull && " The browser’s storage is full, so this will not be kept."}
      <button type="button" className="quiet" onClick={() => setSource({ kind: "trained" })}>
        Cancel
      </button>
    </p>
  );
}

/** Downloads, crashes and failures, where they are seen from any chapter. */
export function EngineNotices() {
  const crash = useEngine((engine) => engine.crash);
  const problem = useAnswers(({ overview }) => overview?.problem);
  const stopped = crash?.gaveUp
    ? `The model’s worker keeps crashing (${crash.reason}).`
    : problem?.isError && `${problem.message}.`;
  return (
    <>
      <DownloadNotice />
      <div role="alert">
        {stopped && (
          <p className="bar-note error">
            {stopped} Your prompt is kept.
            <button type="button" className="quiet" onClick={crash?.gaveUp ? restartEngine : askAgain}>
              Try again
            </button>
          </p>
        )}
        {crash && !stopped && (
          <p className="bar-note">
            The model’s worker crashed ({crash.reason}) and was restarted. Your prompt is kept.
            <button type="button" className="quiet" onClick={dismissCrash}>
              Dismiss
            </button>
          </p>
        )}
      </div>
    </>
  );
}
