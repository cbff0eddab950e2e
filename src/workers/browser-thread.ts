import type { Thread } from "../kernels/tuned/threads/connection";

export function asThread(worker: Worker): Thread {
  return {
    endpoint: worker,
    onFailure(listener) {
      worker.addEventListener("error", (event) =>
        listener(new Error(event.message || "its script did not load")),
      );
      worker.addEventListener("messageerror", () => listener(new Error("a message could not be read")));
    },
    terminate: () => worker.terminate(),
  };
}
