import type { Remote } from "comlink";
import { Connection } from "../kernels/tuned/threads/connection";
import { asThread } from "./browser-thread";

/** A worker that was killed or is stuck sends no event, so it must answer a ping. */
export interface Pingable {
  ping(): void;
}

export class WorkerCrash extends Error {
  override readonly name = "WorkerCrash";
}

const PING_EVERY_MS = 1000;
/** Counted in pings, not by the clock, so that a laptop waking from sleep is not taken for a hang. */
const PINGS_BEFORE_GIVING_UP = 12;

/** A comlink service in a worker. When the worker dies its calls fail, and the next call starts a new one. */
export class SupervisedWorker<Service extends Pingable> {
  private connection?: Connection<Service>;
  private watchdog?: ReturnType<typeof setInterval>;

  constructor(
    private readonly options: {
      spawn(): Worker;
      /** Called for each new worker, before any other call reaches it. */
      prepare?(remote: Remote<Service>): Promise<unknown>;
      onCrash?(reason: WorkerCrash): void;
    },
  ) {}

  call<Result>(request: (remote: Remote<Service>) => Promise<Result>): Promise<Result> {
    return (this.connection ?? this.start()).call(request);
  }

  stop(reason?: Error): void {
    clearInterval(this.watchdog);
    this.connection?.close(reason);
    this.connection = undefined;
  }

  private start(): Connection<Service> {
    const crash = (cause: string) => {
      if (this.connection !== connection) return;
      const reason = new WorkerCrash(cause);
      this.stop(reason);
      this.options.onCrash?.(reason);
    };
    const thread = asThread(this.options.spawn());
    thread.onFailure((error) => crash(error.message));
    const connection = new Connection<Service>(thread);
    this.connection = connection;

    let unanswered = 0;
    let hasLoaded = false;
    const ping = () =>
      connection
        .call((remote) => (remote as Remote<Pingable>).ping())
        .then(
          () => {
            [unanswered, hasLoaded] = [0, true];
          },
          (error: Error) => crash(error.message),
        );
    void ping();
    // On a slow network the script itself may take long to arrive, which is no hang.
    this.watchdog = setInterval(() => {
      if (!hasLoaded) return;
      if (++unanswered > PINGS_BEFORE_GIVING_UP) crash("it stopped answering");
      else void ping();
    }, PING_EVERY_MS);

    const { prepare } = this.options;
    if (prepare) connection.call(prepare).catch((error: Error) => crash(error.message));
    return connection;
  }
}
