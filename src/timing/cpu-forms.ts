/** Each workload, set up on any engine's `Kernels`. */
import { createRouting, type Kernels, type Routing } from "../kernels/kernels";
import type { Matrix } from "../kernels/matrix";
import { ropeCache } from "../kernels/reference/rope";
import type { Weight } from "../kernels/weight";
import { EPSILON, elementCount, type KernelName, ROPE_THETA, type Sizes } from "./catalogue";
import { fillInput, seededWeight } from "./inputs";
import { inputsOf, type SeededInput, sizesOf, type Workload } from "./workload";

/** A run of consecutive tokens. */
export interface TokenRange {
  readonly first: number;
  readonly count: number;
}

export interface CpuForm {
  run(): void | Promise<void>;
  /** One row a token. They hold the workload's answer after the first run; some kernels then work in place. */
  readonly outputs: Readonly<Record<string, Float32Array | Int32Array>>;
}

/** A workload's tensors for a range of tokens, in one engine's memory. */
class Tensors {
  private readonly allocated: Matrix[] = [];
  private readonly inputs: Record<string, SeededInput>;

  constructor(
    private readonly kernels: Kernels,
    private readonly workload: Workload,
    readonly range: TokenRange,
  ) {
    this.inputs = Object.fromEntries(inputsOf(workload).map((input) => [input.name, input]));
  }

  blank(cols: number, rows = this.range.count): Matrix {
    const matrix = this.kernels.allocate(rows, cols);
    this.allocated.push(matrix);
    return matrix;
  }

  copy({ rows, cols, data }: Matrix): Matrix {
    const matrix = this.blank(cols, rows);
    matrix.data.set(data);
    return matrix;
  }

  activation(name: string, { first, count } = this.range): Matrix {
    const input = this.inputs[name];
    const matrix = this.blank(elementCount(input.shape.slice(1)), count);
    fillInput(matrix.data, input, this.workload.dtype, first * matrix.cols);
    return matrix;
  }

  gain(): Float32Array {
    const { weight } = this.inputs;
    return fillInput(this.blank(weight.shape[0], 1).data, weight, this.workload.dtype);
  }

  weight(name: string, expert?: number): Weight {
    return seededWeight(this.inputs[name], this.workload.dtype, expert);
  }

  release(): void {
    for (const matrix of this.allocated) this.kernels.release(matrix);
  }
}

function routerOf(kernels: Kernels, tensors: Tensors, x: Matrix, weight: Weight, topK: number) {
  const logits = tensors.blank(weight.rows);
  const routing: Routing = {
    ...createRouting(x.rows, 0, topK),
    probabilities: tensors.blank(weight.rows),
  };
  async function route(): Promise<void> {
    await kernels.matmul(logits, x, weight);
    kernels.route(routing, logits, true);
  }
  return { routing, route };
}

type SetUp = (kernels: Kernels, tensors: Tensors, sizes: Sizes) => CpuForm;

const FORMS: Record<KernelName, SetUp> = {
  rmsnorm(kernels, tensors, { hidden }) {
    const [out, x, gain] = [tensors.blank(hidden), tensors.activation("x"), tensors.gain()];
    return { run: () => kernels.rmsNorm(out, x, gain, EPSILON), outputs: { out: out.data } };
  },

  "add-rmsnorm"(kernels, tensors, { hidden }) {
    const [x, residual] = [tensors.activation("x"), tensors.activation("residual")];
    const [out, gain] = [tensors.blank(hidden), tensors.gain()];
    return {
      run: () => kernels.addRmsNorm(out, residual, x, gain, EPSILON),
      outputs: { out: out.data, sum: residual.data },
    };
  },

  silu(kernels, tensors, { width }) {
    const [out, x] = [tensors.blank(width), tensors.activation("x")];
    return { run: () => kernels.silu(out, x), outputs: { out: out.data } };
  },

  softmax(kernels, tensors, { width }) {
    const [out, x] = [tensors.blank(width), tensors.activation("x")];
    return { run: () => kernels.softmax(out, x), outputs: { out: out.data } };
  },

  rope(kernels, tensors, { headDim }) {
    const [q, k] = [tensors.activation("q"), tensors.activation("k")];
    const { cos, sin } = ropeCache(
      Array.from({ length: q.rows }, (_, token) => tensors.range.first + token),
      Float32Array.from({ length: headDim / 2 }, (_, pair) => ROPE_THETA ** ((-2 * pair) / headDim)),
    );
    const cache = { cos: tensors.copy(cos), sin: tensors.copy(sin) };
    return { run: () => kernels.rope(q, k, cache, 0), outputs: { q: q.data, k: k.data } };
  },

  router(kernels, tensors, { topK }) {
    const x = tensors.activation("x");
    const { routing, route } = routerOf(kernels, tensors, x, tensors.weight("weight"), topK);
    const { weights, experts, probabilities } = routing;
    return { run: route, outputs: { weights, experts, probabilities: probabilities.data } };
  },

  matmul(kernels, tensors, { outputs }) {
    const [out, x, weight] = [tensors.blank(outputs), tensors.activation("x"), tensors.weight("weight")];
    return { run: () => kernels.matmul(out, x, weight), outputs: { out: out.data } };
  },

  "expert-mlp"(kernels, tensors, { hidden, experts, topK }) {
    const [out, x] = [tensors.blank(hidden), tensors.activation("x")];
    const { routing, route } = routerOf(kernels, tensors, x, tensors.weight("router"), topK);
    const weights = Array.from({ length: experts }, (_, expert) => ({
      gate: tensors.weight("gate", expert),
      up: tensors.weight("up", expert),
      down: tensors.weight("down", expert),
    }));
    async function run(): Promise<void> {
      await route();
      await kernels.experts(out, x, routing, weights);
    }
    return { run, outputs: { out: out.data } };
  },

  attention(kernels, tensors, { heads, headDim }) {
    const seen = { first: 0, count: tensors.range.first + tensors.range.count };
    const [keys, values] = [tensors.activation("k", seen), tensors.activation("v", seen)];
    const [out, q] = [tensors.blank(heads * headDim), tensors.activation("q")];
    return { run: () => kernels.attention(out, q, keys, values, { headDim }), outputs: { out: out.data } };
  },
};

/** Sets the workload up for a range of its tokens, hands it to `use`, and frees its memory afterwards. */
export async function withCpuForm<Result>(
  kernels: Kernels,
  workload: Workload,
  range: TokenRange,
  use: (form: CpuForm) => Promise<Result>,
): Promise<Result> {
  const tensors = new Tensors(kernels, workload, range);
  try {
    return await use(FORMS[workload.kernel](kernels, tensors, sizesOf(workload)));
  } finally {
    tensors.release();
  }
}
