// npm run record:runs [-- KERNEL…] [-- --check]. Runs the simulator for everything in public/runs.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parseArgs } from "node:util";
import { findPython } from "../server/python/environment";
import { differenceFromRecorded, recordedFiles, recordRun } from "../server/python/recording";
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
for (const { path, tasks } of kernels.flatMap(recordedFiles)) {
  const file = join(inPackage("public", "runs"), path);
  const runs: RunResult[] = [];
  for (const task of tasks) runs.push(await recordRun(python, task));

  if (values.check) {
    const recorded = openRunFile(readFileSync(file)).runs.filter(isTimed);
    const difference = runs.map((run, index) => differenceFromRecorded(run, recorded[index])).find(Boolean);
    console.error(`${path}: ${difference ? `stale, in ${difference}` : "current"}`);
    if (difference) process.exitCode = 1;
  } else {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, runsToJson(runs));
    console.error(`Wrote ${path}`);
  }
}
