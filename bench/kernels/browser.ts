import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { chromium } from "@playwright/test";
import { build, preview } from "vite";
import { compileAssembly } from "../../scripts/compile-assembly";
import { stop, unlessDone } from "../../scripts/set-up.mjs";
import { PAGE_HEADERS } from "../../server/page-headers";
import { launchOptions } from "../../tests/support/chromium";
import type { Contest, Contestant } from "./contest";

const PEERS = "bench/peers";

function installPeers(): void {
  unlessDone(`${PEERS}/node_modules/.installed`, readFileSync(`${PEERS}/package-lock.json`, "utf8"), () => {
    console.error(`Installing the peers in ${PEERS}…`);
    const npm = process.env.npm_execpath ?? stop("Run this through npm");
    const args = [npm, "ci", "--prefix", ".", "--ignore-scripts", "--no-audit", "--no-fund"];
    // npm's output goes to standard error, since standard output may be JSON.
    const { status } = spawnSync(process.execPath, args, { cwd: PEERS, stdio: ["ignore", 2, 2] });
    if (status !== 0) stop(`npm could not install the peers in ${PEERS}`);
  });
}

export interface BenchBrowser {
  readonly version: string;
  /** The browser's count of cores. jax-js always uses that many threads, so all the others do too. */
  readonly threads: number;
  enter(engine: string, contest: Contest): Promise<Contestant>;
  close(): Promise<void>;
}

/** Builds the benchmark's page into `folder`, serves that folder, and opens it in Chromium. */
export async function openBenchBrowser(folder: string): Promise<BenchBrowser> {
  installPeers();
  const config = {
    configFile: false,
    root: "bench/kernels/page",
    logLevel: "error",
    worker: { format: "es" },
    // TensorFlow.js starts its threads from the text of a function, which minifying breaks.
    build: { outDir: folder, minify: false, assetsInlineLimit: 0 },
    preview: { host: "127.0.0.1", port: 0, headers: PAGE_HEADERS },
  } as const;
  await build(config);
  const roofs = await compileAssembly("bench/kernels/assembly/roofs.ts", {
    relaxedSimd: true,
    sharedMemory: true,
  });
  writeFileSync(join(folder, "roofs.wasm"), roofs);

  const server = await preview(config);
  const browser = await chromium.launch(launchOptions);
  const page = await browser.newPage();
  await page.goto(server.resolvedUrls?.local[0] ?? stop("The benchmark's server did not start"));
  const threads = await page.evaluate(() => navigator.hardwareConcurrency);
  return {
    version: browser.version(),
    threads,
    async enter(engine, contest) {
      const handle = await page.evaluateHandle(
        (entry) => enterContest(entry.engine, entry.contest, entry.threads),
        { engine, contest, threads },
      );
      return {
        error: () => handle.evaluate((contestant) => contestant.error()),
        time: (ms) => handle.evaluate((contestant, least) => contestant.time(least), ms),
        close: () => handle.evaluate((contestant) => contestant.close()),
      };
    },
    async close() {
      await browser.close();
      await server.close();
    },
  };
}
