import { constants } from "node:os";

/** Calls `stop` at the first Ctrl-C or SIGTERM, so that child processes end too. A second one exits at once. */
export function onStopSignal(stop: (exitCode: number) => void): void {
  let isStopping = false;
  for (const signal of ["SIGINT", "SIGTERM"] as const) {
    process.on(signal, () => {
      const exitCode = 128 + constants.signals[signal];
      if (isStopping) process.exit(exitCode);
      isStopping = true;
      stop(exitCode);
    });
  }
}
