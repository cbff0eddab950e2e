import { createRequire } from "node:module";
import { MessageChannel, Worker } from "node:worker_threads";
import type { Endpoint } from "comlink";
import type { Thread } from "./connection";

export function spawnNodeHelper(): Thread {
  const { port1, port2 } = new MessageChannel();
  // package.json maps the name to the built entry, so it resolves from source and from dist alike.
  const entry = createRequire(import.meta.url).resolve("#kernel-helper");
  const worker = new Worker(entry, { workerData: port2, transferList: [port2], execArgv: [] });
  return {
    endpoint: port1 as unknown as Endpoint,
    onFailure(listener) {
      worker.on("error", listener);
      worker.on("exit", (code) => listener(new Error(`A kernel thread exited with code ${code}`)));
    },
    terminate() {
      port1.close();
      void worker.terminate();
    },
  };
}
