// npm run bench [-- SUITE…] [-- --json]. Build first, and keep the machine otherwise idle.
import { readdirSync } from "node:fs";
import { availableParallelism, cpus } from "node:os";
import { parseArgs } from "node:util";
import { formatTable, printJson } from "../src/cli/output";
import { isMet, type Report, type Target } from "./report";

const { values, positionals } = parseArgs({ options: { json: { type: "boolean" } }, allowPositionals: true });
const known = readdirSync(new URL("suites", import.meta.url)).map((file) => file.replace(/\.ts$/, ""));
const unknown = positionals.find((name) => !known.includes(name));
if (unknown) {
  console.error(`There is no suite "${unknown}". The suites are: ${known.join(", ")}`);
  process.exit(1);
}

const reports: Report[] = [];
for (const name of positionals.length > 0 ? positionals : known) {
  console.error(`Running ${name}…`);
  const suite: { run(): Promise<Report> } = await import(`./suites/${name}.ts`);
  reports.push(await suite.run());
}

const hardware = `${cpus()[0].model}, ${availableParallelism()} cores`;
const results = reports.flatMap((report) => report.results);
const targets = reports.flatMap((report) => report.targets);
const rounded = (value: number) => String(Number(value.toPrecision(3)));

function targetRow(target: Target): string[] {
  const { name, measured, unit, atMost, atLeast } = target;
  const bound = atMost === undefined ? `≥ ${atLeast}` : `≤ ${atMost}`;
  return [name, `${rounded(measured)} ${unit}`, `${bound} ${unit}`, isMet(target) ? "met" : "MISSED"];
}

if (values.json) {
  printJson({
    version: 1,
    source: "measured",
    hardware,
    results,
    targets: targets.map((target) => ({ ...target, met: isMet(target) })),
  });
} else {
  const resultRows = results.map(({ workload, tokens, engine, medianMs }) => [
    workload,
    String(tokens),
    engine,
    rounded(medianMs),
  ]);
  console.log(`Measured on ${hardware}\n`);
  console.log(formatTable([["workload", "tokens", "engine", "median ms"], ...resultRows]), "\n");
  console.log(formatTable([["target", "measured", "bound", ""], ...targets.map(targetRow)]));
}
