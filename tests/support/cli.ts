import { execFile, spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";

const CLI = "dist/node/cli.js";

/** Runs the built command to its end. */
export function moeLab(...args: string[]): Promise<{ status: number; stdout: string; stderr: string }> {
  return new Promise((resolve) => {
    execFile(process.execPath, [CLI, ...args], { maxBuffer: 2 ** 28 }, (error, stdout, stderr) =>
      resolve({ status: error ? Number(error.code ?? 1) : 0, stdout, stderr }),
    );
  });
}

/** Starts `moe-lab serve` on a free port for the length of the test, and returns the URL that it prints. */
export function serveForTest(...args: string[]): Promise<string> {
  const server = spawn(process.execPath, [CLI, "serve", "--port", "0", ...args]);
  onTestFinished(() => void server.kill());
  return new Promise((resolve, reject) => {
    server.stdout.on("data", (text) => {
      const url = String(text).match(/http:\S+/)?.[0];
      if (url) resolve(url);
    });
    server.on("exit", (status) => reject(new Error(`serve exited with ${status}`)));
  });
}

/** An empty folder, with a space in its name, that is removed when the test ends. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "moe lab "));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
