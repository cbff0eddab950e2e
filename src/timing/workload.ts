import { bytesPerValue } from "../kernels/weight";
import {
  CATALOGUE,
  DTYPES,
  type Dtype,
  elementCount,
  type InputSpec,
  KERNEL_NAMES,
  type KernelName,
  MAX_TOKENS,
  type OutputSpec,
  type Parameters,
  parametersOf,
  type Sizes,
  TRAINIUM_KERNELS,
  variantsOf,
} from "./catalogue";

/** A kernel with every choice made. It is also a valid request for itself. */
export interface Workload extends Parameters {
  readonly kernel: KernelName;
  readonly tokens: number;
  readonly dtype: Dtype;
  /** Physical NeuronCores. A CPU ignores this, the variant and the tile sizes. */
  readonly cores: 1 | 2;
  /** Absent for a CPU-only kernel. */
  readonly variant?: string;
  readonly seed: number;
}

export type WorkloadRequest = Pick<Workload, "kernel" | "tokens"> & Partial<Workload>;

export const WORKLOAD_LIMITS = {
  tensorValues: 2 ** 26,
  /** All of the experts' matrices together. */
  expertBytes: 3e9,
  flops: 2e12,
};

/** A request that names no valid workload. Its message is for the person who made it. */
export class WorkloadError extends Error {}

function shown(value: unknown): string {
  if (value === undefined) return "nothing";
  if (typeof value === "object" && value !== null) return Array.isArray(value) ? "a list" : "an object";
  const text = typeof value === "string" ? JSON.stringify(value) : String(value);
  return text.length > 40 ? `${text.slice(0, 40)}…` : text;
}

function oneOf<Choice>(name: string, value: unknown, choices: readonly Choice[]): Choice {
  if (choices.includes(value as Choice)) return value as Choice;
  throw new WorkloadError(`${name} must be one of ${choices.join(", ")}; got ${shown(value)}`);
}

function within(name: string, value: unknown, least: number, most: number): number {
  if (typeof value === "number" && Number.isInteger(value) && value >= least && value <= most) return value;
  throw new WorkloadError(`${name} must be a whole number from ${least} to ${most}; got ${shown(value)}`);
}

function checkSizes(workload: Workload): void {
  const { kernel, heads = 1, kvHeads = 1, headDim = 2 } = workload;
  if (kernel === "rope" && headDim % 2 !== 0)
    throw new WorkloadError(`RoPE turns pairs, so headDim must be even; got ${headDim}`);
  if (kernel === "attention" && heads % kvHeads !== 0)
    throw new WorkloadError(`heads must be a multiple of kvHeads; got ${heads} and ${kvHeads}`);

  const tooLarge = (what: string, amount: number, most: number) => {
    if (amount <= most) return;
    const [found, limit] = [amount, most].map((count) => count.toLocaleString("en-US"));
    throw new WorkloadError(`This ${kernel} is too large: ${found} ${what}, and the limit is ${limit}`);
  };
  const inputs = inputsOf(workload);
  const stacks = inputs.filter(({ role }) => role === "expert-matrices");
  for (const { name, shape } of [
    ...inputs.filter((input) => !stacks.includes(input)),
    ...outputsOf(workload),
  ])
    tooLarge(`values in ${name}`, elementCount(shape), WORKLOAD_LIMITS.tensorValues);
  const expertValues = stacks.reduce((sum, { shape }) => sum + elementCount(shape), 0);
  tooLarge("bytes of experts", expertValues * bytesPerValue(workload.dtype), WORKLOAD_LIMITS.expertBytes);
  tooLarge("operations", flopsOf(workload), WORKLOAD_LIMITS.flops);
}

/** Fills in the defaults and checks every limit. Takes anything, since requests come from files and sockets. */
export function resolveWorkload(request: WorkloadRequest): Workload;
export function resolveWorkload(request: unknown): Workload;
export function resolveWorkload(request: unknown): Workload {
  if (typeof request !== "object" || request === null || Array.isArray(request))
    throw new WorkloadError('A workload is an object, such as {"kernel": "rmsnorm", "tokens": 128}');
  const given = request as Record<string, unknown>;
  const kernel = oneOf("kernel", given.kernel, KERNEL_NAMES);
  const variants = variantsOf(kernel);
  const workload: Workload = {
    kernel,
    tokens: within("tokens", given.tokens, 1, MAX_TOKENS),
    dtype: oneOf("dtype", given.dtype ?? "bfloat16", DTYPES),
    cores: oneOf("cores", given.cores ?? 2, [1, 2] as const),
    ...(variants.length > 0 && { variant: oneOf("variant", given.variant ?? variants[0], variants) }),
    seed: within("seed", given.seed ?? 0, 0, 2 ** 24),
    ...Object.fromEntries(
      parametersOf(kernel).map(({ name, least, most, standard }) => [
        name,
        within(name, given[name] ?? standard, least, most),
      ]),
    ),
  };
  const stray = Object.keys(given).find(
    (name) => given[name] !== undefined && !Object.hasOwn(workload, name),
  );
  if (stray !== undefined) {
    const known = Object.keys(workload).slice(1).join(", ");
    throw new WorkloadError(`${kernel} has no setting ${shown(stray)}; it takes ${known}`);
  }
  checkSizes(workload);
  return workload;
}

export function requireTrainiumForm({ kernel }: Workload): void {
  if (!TRAINIUM_KERNELS.includes(kernel))
    throw new WorkloadError(`${kernel} has no NKI kernel: it runs on the cpu backend alone`);
}

/** Equal for resolved workloads that are the same in every setting. */
export function workloadKey(workload: Workload): string {
  return JSON.stringify(workload, Object.keys(workload).sort());
}

/** Whether two workloads compute the same outputs from the same inputs, however Trainium divides the work. */
export function sameWork(a: Workload, b: Workload): boolean {
  const sizes = parametersOf(a.kernel).flatMap(({ name, isTile }) => (isTile ? [] : [name]));
  return (["kernel", "tokens", "dtype", "seed", ...sizes] as const).every((name) => a[name] === b[name]);
}

export function sizesOf(workload: Workload): Sizes {
  return workload as Workload & Sizes;
}

export interface SeededInput extends InputSpec {
  readonly seed: number;
}

/** Room for each of a workload's inputs to have a stream of its own. */
const STREAMS_PER_SEED = 16;

export function inputsOf(workload: Workload): SeededInput[] {
  return CATALOGUE[workload.kernel]
    .inputs(sizesOf(workload))
    .map((input, index) => ({ ...input, seed: workload.seed * STREAMS_PER_SEED + index + 1 }));
}

export function outputsOf(workload: Workload): OutputSpec[] {
  return CATALOGUE[workload.kernel].outputs(sizesOf(workload));
}

export function flopsOf(workload: Workload): number {
  return CATALOGUE[workload.kernel].flops(sizesOf(workload));
}

export type Machine = "cpu" | "trainium";

/** The least traffic: each input read once and each output written once. RoPE's small tables are left out. */
export function bytesOf(workload: Workload, machine: Machine): number {
  const { tokens, topK, experts } = sizesOf(workload);
  const stored = bytesPerValue(workload.dtype);
  const activation = machine === "cpu" ? 4 : stored;
  const read = inputsOf(workload).map(({ shape, role }) => {
    if (role !== "expert-matrices") return elementCount(shape) * (role === "matrix" ? stored : activation);
    const expectedExperts = experts * (1 - (1 - topK / experts) ** tokens);
    return Math.round(expectedExperts * elementCount(shape.slice(1)) * stored);
  });
  const written = outputsOf(workload).map(({ shape }) => elementCount(shape) * activation);
  return [...read, ...written].reduce((sum, bytes) => sum + bytes, 0);
}

/** Such as "x 128 × 2048, weight 2048". */
export function describeShapes(workload: Workload): string {
  return inputsOf(workload)
    .map(({ name, shape }) => `${name} ${shape.join(" × ")}`)
    .join(", ");
}
