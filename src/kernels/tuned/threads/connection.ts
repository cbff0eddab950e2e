import { type Endpoint, type Remote, wrap } from "comlink";

/** A thread, as either a browser or Node starts it. */
export interface Thread {
  readonly endpoint: Endpoint;
  onFailure(listener: (error: Error) => void): void;
  terminate(): void;
}

/** Calls to a comlink service that fail when its thread does. Left to comlink, they would never settle. */
export class Connection<Service> {
  private readonly remote: Remote<Service>;
  private readonly waiting = new Set<(error: Error) => void>();
  private failure?: Error;

  constructor(
    private readonly thread: Thread,
    onFailure?: (error: Error) => void,
  ) {
    this.remote = wrap<Service>(thread.endpoint);
    thread.onFailure((error) => {
      if (this.failure) return;
      this.close(error);
      onFailure?.(error);
    });
  }

  call<Result>(request: (remote: Remote<Service>) => Promise<Result>): Promise<Result> {
    if (this.failure) return Promise.reject(this.failure);
    return new Promise((resolve, reject) => {
      this.waiting.add(reject);
      request(this.remote)
        .then(resolve, reject)
        .finally(() => this.waiting.delete(reject));
    });
  }

  close(reason = new Error("The thread was stopped")): void {
    this.failure ??= reason;
    this.thread.terminate();
    for (const reject of this.waiting) reject(reason);
    this.waiting.clear();
  }
}
