// npm run record:runs [-- KERNEL…] [-- --check]. Runs the simulator for everything in public/runs.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { parseArgs } from "node:util";
import { findPython } from "../server/python/environment";
import { differenceFromRecorded, recordedFiles, recordRuns } from "../server/python/recording";
import { inPackage } from "../src/cli/package-folder";
import { TRAINIUM_KERNELS } from "../src/timing/catalogue";
import { isTimed, type RunResult } from "../src/timing/result";
import { openRunFile, runsToJson } from "../src/timing/run-file";

const { values, positionals } = parseArgs({
  options: { check: { type: "boolean" } },
  allowPositionals: true,
});
const kernels = TRAINIUM_KERNELS.filter((kernel) => positionals.length === 0 || positionals.includes(kernel));
if (kernels.length < positionals.length) {
  console.error(`The kernels are: ${TRAINIUM_KERNELS.join(", ")}`);
  process.exit(1);
}

const python = await findPython(inPackage("trainium"), { setUp: true, onSetUp: console.error });

function save(path: string, runs: RunResult[]): void {
  const file = inPackage("public", "runs", path);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, runsToJson(runs));
}

function check(path: string, runs: RunResult[]): void {
  const recorded = openRunFile(readFileSync(inPackage("public", "runs", path))).runs.filter(isTimed);
  const difference = runs.map((run, index) => differenceFromRecorded(run, recorded[index])).find(Boolean);
  if (!difference) return;
  console.error(`${path} is stale, in its ${difference}`);
  process.exitCode = 1;
}

for (const kernel of kernels) {
  const files = recordedFiles(kernel);
  const runs = await recordRuns(
    python,
    files.flatMap(({ tasks }) => tasks),
  );
  console.error(`${kernel}: ${runs.length} runs`);
  for (const { path, tasks } of files) (values.check ? check : save)(path, runs.splice(0, tasks.length));
}
