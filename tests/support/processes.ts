import { type ChildProcess, spawn } from "node:child_process";
import { onTestFinished } from "vitest";

export interface Started {
  readonly child: ChildProcess;
  /** What matched `ready`. */
  readonly match: string;
  /** Both of its streams, so far. */
  output(): string;
}

/** Starts a program for the length of the test, and waits until it prints `ready`. */
export function startForTest(program: string, args: string[], ready: RegExp, env = {}): Promise<Started> {
  const child = spawn(program, args, { env: { ...process.env, ...env } });
  onTestFinished(() => void child.kill("SIGKILL"));
  let output = "";
  return new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on("data", (text) => {
        output += text;
        const match = output.match(ready)?.[0];
        if (match) resolve({ child, match, output: () => output });
      });
    }
    child.on("error", reject).on("close", () => reject(new Error(`${program} ended early: ${output}`)));
  });
}

export function startMoeLab(args: string[], ready: RegExp, env = {}): Promise<Started> {
  return startForTest(process.execPath, ["dist/node/cli.js", ...args], ready, env);
}
