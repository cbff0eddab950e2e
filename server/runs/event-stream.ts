import type { EventLog } from "./subscription";

const HEARTBEAT = new TextEncoder().encode(": heartbeat\n\n");

export const STREAM_HEADERS = {
  "Content-Type": "text/event-stream",
  // Without these, a proxy such as nginx holds the events back.
  "Cache-Control": "no-cache, no-transform",
  "X-Accel-Buffering": "no",
};

/** The events after number `lastId`, as fast as the reader takes them. A slow reader costs no memory. */
export function eventStream(log: EventLog, lastId: number, heartbeatMs: number): ReadableStream<Uint8Array> {
  let next = lastId;
  let isCancelled = false;
  let wake = () => {};

  function news(): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(() => wake(), heartbeatMs);
      wake = () => {
        clearTimeout(timer);
        log.listeners.delete(wake);
        resolve();
      };
      log.listeners.add(wake);
    });
  }

  return new ReadableStream({
    // A resumed stream may have nothing to say yet, and its headers must not wait for that.
    start: (controller) => (next === log.frames.length ? controller.enqueue(HEARTBEAT) : undefined),
    async pull(controller) {
      if (next === log.frames.length && !log.hasEnded) await news();
      if (isCancelled) return;
      if (next < log.frames.length) controller.enqueue(log.frames[next++]);
      else if (log.hasEnded) controller.close();
      else controller.enqueue(HEARTBEAT);
    },
    cancel() {
      isCancelled = true;
      wake();
    },
  });
}
