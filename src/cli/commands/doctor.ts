import { Command } from "commander";
import { formatTable, oneLine, printJson } from "../output";

async function doctor({ json }: { json?: boolean }): Promise<void> {
  const { diagnose } = await import("../diagnose");
  const report = await diagnose();
  if (json) return printJson(report);

  const rows = report.checks.map(({ name, ok, detail }) => [ok ? "ok" : "missing", name, oneLine(detail)]);
  const steps = report.checks.flatMap(({ name, next }) => (next ? [`  ${name}: ${oneLine(next)}`] : []));
  const timings = report.device.available
    ? "measured, with --backend device"
    : `modelled, ${report.simulator.available ? "by the simulator" : "from the recorded runs until Python is ready"}`;
  console.log(`${formatTable(rows)}\n\nTrainium timings here are ${timings}.`);
  if (steps.length > 0) console.log(`\nNext:\n${steps.join("\n")}`);
}

export function command(): Command {
  return new Command("doctor")
    .description("say what this machine can run, and what to do next")
    .option("--json", "print one JSON value")
    .action(doctor);
}
