import { createRouting, type Kernels, type RopeCache, type Routing } from "../kernels/kernels";
import { copyMatrix, createMatrix, type Matrix, reshape, row } from "../kernels/matrix";
import { ropeCache } from "../kernels/reference/rope";
import { toFloat32 } from "../kernels/weight";
import { checkInterventions, type Interventions, steerRouter } from "./interventions";
import { KvCache } from "./kv-cache";
import type { Layer, Linear, Model } from "./model";
import { ropeFrequencies } from "./rope-frequencies";

/** The values of one layer that can be recorded, in the order they are computed. */
export type Activation =
  | "input"
  | "attentionNorm"
  | "q"
  | "k"
  | "v"
  | "qRotated"
  | "kRotated"
  | "attentionOut"
  | "afterAttention"
  | "mlpNorm"
  | "routerLogits"
  | "mlpOut"
  | "output";

/** What to record. An activation's buffer is reused, so copy what you keep. */
export interface Taps {
  activation?(layer: number, name: Activation, values: Matrix): void;
  routing?(layer: number, routing: Routing): void;
}

export interface ForwardOptions {
  readonly interventions?: Interventions;
  readonly taps?: Taps;
  /** The tokens so far, which the new ones follow and then join. */
  readonly cache?: KvCache;
  /** Awaited before each layer. Report progress in it, or throw to cancel. */
  beforeLayer?(layer: number): void | Promise<void>;
}

/** One run of the layers over a batch of tokens, with the buffers that it works in. */
class Pass {
  private readonly buffers: Matrix[] = [];

  constructor(
    private readonly model: Model,
    private readonly kernels: Kernels,
    private readonly cache: KvCache,
    private readonly options: ForwardOptions,
  ) {}

  async run(ids: readonly number[]): Promise<Matrix> {
    const { config, layers, finalNorm } = this.model;
    const buffer = (cols: number) => this.allocate(ids.length, cols);
    const [stream, normed, update] = [buffer(config.hidden), buffer(config.hidden), buffer(config.hidden)];
    const [qCols, kvCols] = [config.heads * config.headDim, config.kvHeads * config.headDim];
    const heads = { q: buffer(qCols), k: buffer(kvCols), v: buffer(kvCols), attended: buffer(qCols) };
    const logits = buffer(config.experts);
    const angles = this.ropeAngles(ids.length);

    await this.embed(stream, ids);
    this.kernels.rmsNorm(normed, stream, layers[0].attentionNorm, config.epsilon);
    for (const [index, layer] of layers.entries()) {
      await this.options.beforeLayer?.(index);
      this.emit(index, { input: stream, attentionNorm: normed });

      await this.attend(update, normed, layer, index, heads, angles);
      this.emit(index, { attentionOut: update });
      this.kernels.addRmsNorm(normed, stream, update, layer.mlpNorm, config.epsilon);
      this.emit(index, { afterAttention: stream, mlpNorm: normed });

      const routing = await this.chooseExperts(logits, normed, layer, index);
      await this.kernels.experts(update, normed, routing, layer.experts);
      this.emit(index, { mlpOut: update });
      // The add that ends this layer is fused with the norm that begins the next.
      this.kernels.addRmsNorm(
        normed,
        stream,
        update,
        layers[index + 1]?.attentionNorm ?? finalNorm,
        config.epsilon,
      );
      this.emit(index, { output: stream });
    }
    this.round(normed);
    this.cache.length += ids.length;
    return copyMatrix(normed);
  }

  release(): void {
    for (const buffer of this.buffers) this.kernels.release(buffer);
  }

  private async embed(out: Matrix, ids: readonly number[]): Promise<void> {
    for (const [token, id] of ids.entries())
      row(out, token).set(toFloat32(await this.model.embedding.read(id, 1)));
  }

  private async attend(
    out: Matrix,
    x: Matrix,
    layer: Layer,
    index: number,
    { q, k, v, attended }: Record<"q" | "k" | "v" | "attended", Matrix>,
    angles: RopeCache,
  ): Promise<void> {
    const { headDim, epsilon, slidingWindow } = this.model.config;
    await this.project(q, x, layer.q);
    await this.project(k, x, layer.k);
    await this.project(v, x, layer.v);
    // Qwen3 normalises each query and key head, and only then rotates it.
    this.kernels.rmsNorm(reshape(q, headDim), reshape(q, headDim), layer.qNorm, epsilon);
    this.kernels.rmsNorm(reshape(k, headDim), reshape(k, headDim), layer.kNorm, epsilon);
    this.emit(index, { q, k, v });
    this.kernels.rope(q, k, angles, 0);
    this.emit(index, { qRotated: q, kRotated: k });

    const { keys, values } = this.cache.extend(index, k, v);
    this.kernels.attention(attended, q, keys, values, { headDim, window: slidingWindow });
    this.round(attended);
    await this.project(out, attended, layer.o);
  }

  private async chooseExperts(logits: Matrix, x: Matrix, { router }: Layer, index: number): Promise<Routing> {
    if (!router) {
      const onlyExpert = createRouting(x.rows, 1, 1);
      onlyExpert.weights.fill(1);
      return onlyExpert;
    }
    const { config } = this.model;
    const { interventions = {}, taps } = this.options;
    await this.kernels.matmul(logits, x, router);
    steerRouter(logits, index, interventions);
    this.emit(index, { routerLogits: logits });

    const routing = createRouting(x.rows, config.experts, interventions.topK ?? config.topK);
    this.kernels.route(routing, logits, config.renormalise);
    this.round({ rows: x.rows, cols: routing.topK, data: routing.weights });
    taps?.routing?.(index, routing);
    return routing;
  }

  private async project(out: Matrix, x: Matrix, { weight, bias }: Linear): Promise<void> {
    await this.kernels.matmul(out, x, weight);
    if (bias) for (let i = 0; i < out.data.length; i++) out.data[i] += bias[i % out.cols];
    this.round(out);
  }

  /** The cos/sin cache of the new tokens' positions, shared by every layer. */
  private ropeAngles(tokens: number): RopeCache {
    const { config } = this.model;
    const { frequencies, scale } = ropeFrequencies(
      this.options.interventions?.rope ?? config.rope,
      config.headDim,
    );
    const positions = Array.from({ length: tokens }, (_, token) => this.cache.length + token);
    const angles = ropeCache(positions, frequencies, scale);
    this.round(angles.cos);
    this.round(angles.sin);
    return angles;
  }

  /** A step's results are stored, in BF16 if that is asked for, and shown to the taps. */
  private emit(layer: number, results: Partial<Record<Activation, Matrix>>): void {
    for (const [name, values] of Object.entries(results)) {
      this.round(values);
      this.options.taps?.activation?.(layer, name as Activation, values);
    }
  }

  private round(values: Matrix): void {
    if (this.options.interventions?.bfloat16) this.kernels.roundToBfloat16(values);
  }

  private allocate(rows: number, cols: number): Matrix {
    const buffer = this.kernels.allocate(rows, cols);
    this.buffers.push(buffer);
    return buffer;
  }
}

/** The Qwen3-MoE forward pass. Returns each token's state after the last norm: [tokens, hidden]. */
export async function forward(
  model: Model,
  kernels: Kernels,
  ids: readonly number[],
  options: ForwardOptions = {},
): Promise<Matrix> {
  const { config } = model;
  const unknown = ids.find((id) => !Number.isInteger(id) || id < 0 || id >= config.vocabSize);
  if (unknown !== undefined) {
    throw new RangeError(
      `Token id ${unknown} is outside this model's vocabulary, 0 to ${config.vocabSize - 1}`,
    );
  }
  checkInterventions(config, options.interventions ?? {});

  const cache = options.cache ?? new KvCache(kernels, config, ids.length);
  if (cache.length + ids.length > cache.capacity) {
    throw new RangeError(
      `The KV cache has room for ${cache.capacity} tokens, not ${cache.length + ids.length}`,
    );
  }
  const pass = new Pass(model, kernels, cache, options);
  try {
    return await pass.run(ids);
  } finally {
    pass.release();
    if (!options.cache) cache.release();
  }
}

/** A score for every possible next token: [tokens, vocabulary], from states that `forward` returned. */
export async function outputLogits(model: Model, kernels: Kernels, states: Matrix): Promise<Matrix> {
  const logits = createMatrix(states.rows, model.config.vocabSize);
  let firstId = 0;
  for (const chunk of model.headChunks) {
    const scores = createMatrix(states.rows, chunk.rows);
    await kernels.matmul(scores, states, chunk);
    for (let token = 0; token < states.rows; token++) row(logits, token).set(row(scores, token), firstId);
    firstId += chunk.rows;
  }
  return logits;
}
