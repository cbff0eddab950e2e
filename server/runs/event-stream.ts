import type { EventLog } from "./subscription";

const HEARTBEAT = new TextEncoder().encode(": heartbeat\n\n");

export const STREAM_HEADERS = {
  "Content-Type": "text/event-stream",
  // Without these, a proxy such as nginx holds the events back.
  "Cache-Control": "no-cache, no-transform",
  "X-Accel-Buffering": "no",
};

/** Resolves when `listeners` are next called, after `withinMs` or on `signal`, whichever comes first. */
export function nextNews(listeners: Set<() => void>, withinMs: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const timer = setTimeout(wake, Math.max(1, withinMs));
    function wake(): void {
      clearTimeout(timer);
      listeners.delete(wake);
      signal.removeEventListener("abort", wake);
      resolve();
    }
    listeners.add(wake);
    signal.addEventListener("abort", wake);
  });
}

/** The events after number `lastId`, as fast as the reader takes them. A slow reader costs no memory. */
export function eventStream(log: EventLog, lastId: number, heartbeatMs: number): ReadableStream<Uint8Array> {
  let next = lastId;
  const cancelled = new AbortController();

  return new ReadableStream({
    // A resumed stream may have nothing to say yet, and its headers must not wait for that.
    start: (controller) => (next === log.frames.length ? controller.enqueue(HEARTBEAT) : undefined),
    async pull(controller) {
      if (next === log.frames.length && !log.hasEnded)
        await nextNews(log.listeners, heartbeatMs, cancelled.signal);
      if (cancelled.signal.aborted) return;
      if (next < log.frames.length) controller.enqueue(log.frames[next++]);
      else if (log.hasEnded) controller.close();
      else controller.enqueue(HEARTBEAT);
    },
    cancel: () => cancelled.abort(),
  });
}
