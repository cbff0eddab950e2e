// The paper's six kernels at 2,048 tokens: the whole of `moe-lab run`, from its start to its exit.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { findPython } from "../../server/python/environment";
import { median, type Report, type Result, type Target } from "../report";

const KERNELS = ["rmsnorm", "add-rmsnorm", "silu", "softmax", "rope", "router"];
const TOKENS = 2048;
const REPEATS = 3;

/** Node cannot see a child's peak memory, and Python can. */
const WATCHER = `
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(time.perf_counter() - start, peak)`;

export async function run(): Promise<Report> {
  const { executable } = await findPython("trainium", { setUp: true, onSetUp: console.error });
  const results: Result[] = [];
  const targets: Target[] = [];
  for (const kernel of KERNELS) {
    const command = [
      process.execPath,
      "dist/node/cli.js",
      "run",
      kernel,
      "--tokens",
      String(TOKENS),
      "--json",
    ];
    const samples: number[][] = [];
    while (samples.length < REPEATS) {
      const { stdout } = await promisify(execFile)(executable, ["-c", WATCHER, ...command]);
      samples.push(stdout.split(" ").map(Number));
    }
    const seconds = median(samples.map(([elapsed]) => elapsed));
    const megabytes = Math.max(...samples.map(([, peak]) => peak)) / 1e6;
    results.push({
      workload: `simulating ${kernel}`,
      tokens: TOKENS,
      engine: "moe-lab",
      medianMs: 1000 * seconds,
    });
    targets.push(
      { name: `simulating ${kernel}: time`, measured: seconds, unit: "s", atMost: 5 },
      { name: `simulating ${kernel}: largest process`, measured: megabytes, unit: "MB", atMost: 1000 },
    );
  }
  return { results, targets };
}
