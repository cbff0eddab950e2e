/** The simulator runs that ship with the site, for a page that has no server or a server that has no Python. */
import { DTYPES, type KernelName, type Parameters, variantsOf } from "./catalogue";
import { isTimed, type RunResult } from "./result";
import { openRunFile } from "./run-file";
import { SWEEP_TOKENS } from "./sweep";
import { resolveWorkload, type Workload, workloadKey } from "./workload";

/** Every variant and dtype, on one core and on two, at each size of a sweep. */
export function recordedSweeps(kernel: KernelName): Workload[] {
  return variantsOf(kernel).flatMap((variant) =>
    DTYPES.flatMap((dtype) =>
      ([1, 2] as const).flatMap((cores) =>
        SWEEP_TOKENS.map((tokens) => resolveWorkload({ kernel, tokens, variant, dtype, cores })),
      ),
    ),
  );
}

export const RECORDED_TILE_ROWS = [32, 64, 128];

/** Narrower than the real model where its record would be too long to step through. */
const STEPPING_SIZES: { [kernel in KernelName]?: Parameters } = {
  rope: { heads: 4, kvHeads: 1 },
  router: { hidden: 512 },
  matmul: { hidden: 256, outputs: 1024 },
};

/** The workloads that have an instruction record: 256 tokens, by variant, cores and tile rows. */
export function recordedSteppings(kernel: KernelName): Workload[] {
  return variantsOf(kernel).flatMap((variant) =>
    ([1, 2] as const).flatMap((cores) =>
      RECORDED_TILE_ROWS.map((tileRows) =>
        resolveWorkload({ kernel, tokens: 256, variant, cores, tileRows, ...STEPPING_SIZES[kernel] }),
      ),
    ),
  );
}

/** Paths below the site's runs/ folder. */
export const sweepsPath = (kernel: KernelName): string => `sweeps/${kernel}.json`;
export const steppingPath = ({ kernel, variant, cores, tileRows }: Workload): string =>
  `records/${kernel}-${variant}-${cores}x${tileRows}.json`;

/** Loads each file when it is first needed, and once. */
export class RecordedRuns {
  private readonly files = new Map<string, Promise<RunResult[]>>();

  /** `read` gives the text of a path below runs/. */
  constructor(private readonly read: (path: string) => Promise<string>) {}

  /** `folderUrl` is the site's runs/ folder, with its final slash. */
  static at(folderUrl: string | URL): RecordedRuns {
    return new RecordedRuns(async (path) => {
      const response = await fetch(new URL(path, folderUrl));
      if (!response.ok) throw new Error(`The recorded runs in ${path} did not load: HTTP ${response.status}`);
      return response.text();
    });
  }

  /** Undefined if this very workload was not recorded: nothing is interpolated. */
  async run(workload: Workload): Promise<RunResult | undefined> {
    return this.find(workload, recordedSweeps(workload.kernel), sweepsPath(workload.kernel));
  }

  /** The recorded sizes of a workload, smallest first. Empty if its other settings were not recorded. */
  async sweep(base: Workload): Promise<RunResult[]> {
    const key = workloadKey(base);
    if (variantsOf(base.kernel).length === 0) return [];
    const runs = await this.load(sweepsPath(base.kernel));
    return runs.filter(({ workload }) => workloadKey({ ...workload, tokens: base.tokens }) === key);
  }

  /** The run with its instruction record, for one of `recordedSteppings`. */
  async stepping(workload: Workload): Promise<RunResult | undefined> {
    return this.find(workload, recordedSteppings(workload.kernel), steppingPath(workload));
  }

  private async find(wanted: Workload, recorded: Workload[], path: string): Promise<RunResult | undefined> {
    const key = workloadKey(wanted);
    if (!recorded.some((workload) => workloadKey(workload) === key)) return undefined;
    return (await this.load(path)).find(({ workload }) => workloadKey(workload) === key);
  }

  private load(path: string): Promise<RunResult[]> {
    const loading =
      this.files.get(path) ?? this.read(path).then((text) => openRunFile(text).runs.filter(isTimed));
    this.files.set(path, loading);
    // A failed load is tried again next time.
    loading.catch(() => this.files.delete(path));
    return loading;
  }
}
