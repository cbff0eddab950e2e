import type { PythonBackendName } from "../python/protocol";
import type { Backend } from "./backend";
import { cpuBackend } from "./cpu";
import { remoteBackend } from "./remote";
import { deviceBackend, simulatorBackend } from "./trainium";

export interface BackendChoice {
  readonly backend?: PythonBackendName | URL;
  readonly backendToken?: string;
  readonly redis?: string;
  /** The folder of the Python package, and the file of the `moe-lab` command. */
  readonly packageFolder: string;
  readonly commandFile: string;
  log(message: string): void;
}

export interface Backends {
  readonly all: readonly Backend[];
  /** The one for a request that names none. */
  standard(): Backend;
}

/** What `moe-lab serve`'s flags ask for, and always the CPU. */
export async function chooseBackends(choice: BackendChoice): Promise<Backends> {
  const { backend, redis, packageFolder, log } = choice;
  const cpu = cpuBackend(choice.commandFile);
  const startingWith = (first: Backend, ...others: Backend[]) => ({
    all: [first, ...others, cpu],
    standard: () => first,
  });

  if (backend instanceof URL) {
    if (redis) throw new Error("Give --redis or a URL for --backend, not both");
    return startingWith(remoteBackend(backend, { token: choice.backendToken }));
  }
  if (redis) {
    const { workerPool } = await import("../redis/pool");
    if (backend) return startingWith(await workerPool(redis, backend, log));
    const simulator = await workerPool(redis, "simulator", log);
    const device = await workerPool(redis, "device", log);
    return { all: [device, simulator, cpu], standard: () => (device.hasWorkers() ? device : simulator) };
  }
  if (backend === "device")
    return startingWith(await deviceBackend(packageFolder, log), simulatorBackend(packageFolder, log));
  return startingWith(simulatorBackend(packageFolder, log));
}
