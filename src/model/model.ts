import type { Expert } from "../kernels/kernels";
import type { Weight } from "../kernels/weight";
import { type ByteRange, type ModelFiles, readJson } from "./checkpoint/files";
import { rangesOf, sliceStored } from "./checkpoint/stored-weight";
import { openTensors, type Tensors } from "./checkpoint/tensors";
import { untrainedTensors } from "./checkpoint/untrained";
import { type ModelConfig, parseConfig } from "./config";
import { configToDepth, depthNeeding } from "./depth";

export interface Linear {
  readonly weight: Weight;
  readonly bias?: Float32Array;
}

export interface Layer {
  readonly attentionNorm: Float32Array;
  readonly q: Linear;
  readonly k: Linear;
  readonly v: Linear;
  readonly o: Linear;
  readonly qNorm: Float32Array;
  readonly kNorm: Float32Array;
  readonly mlpNorm: Float32Array;
  /** Absent in a dense layer, whose MLP is its only expert. */
  readonly router?: Weight;
  readonly experts: readonly Expert[];
}

/** Only norms and biases are in memory. Matrices are read when a kernel first needs them. */
export interface Model {
  readonly config: ModelConfig;
  readonly embedding: Weight;
  readonly layers: readonly Layer[];
  readonly finalNorm: Float32Array;
  /** The output head in runs of rows, since Qwen3-30B-A3B's whole head is 0.62 GB. */
  readonly headChunks: readonly Weight[];
  /**
   * Set when the model was opened to a depth. It then ends at its last layer's router: `config`
   * counts the opened layers alone, and the last experts, the final norm and the head are empty.
   */
  readonly partial?: { readonly checkpointLayers: number };
  /** Where the weights are read from. */
  readonly files?: ModelFiles;
}

export interface OpenOptions {
  /** Opens this many layers, up to the last one's router, and only the shards that hold them. */
  readonly depth?: number;
}

const HEAD_CHUNK_ROWS = 4096;

function separateExpert(tensors: Tensors, prefix: string, hidden: number, width: number): Expert {
  return {
    gate: tensors.matrix(`${prefix}.gate_proj.weight`, [width, hidden]),
    up: tensors.matrix(`${prefix}.up_proj.weight`, [width, hidden]),
    down: tensors.matrix(`${prefix}.down_proj.weight`, [hidden, width]),
  };
}

/** Qwen publishes three tensors an expert. transformers 5 can save a layer's experts fused into two. */
function findExperts(
  tensors: Tensors,
  prefix: string,
  { experts, hidden, expertWidth: width }: ModelConfig,
): Expert[] {
  if (!tensors.has(`${prefix}.gate_up_proj`) && !tensors.has(`${prefix}.down_proj`)) {
    return Array.from({ length: experts }, (_, index) =>
      separateExpert(tensors, `${prefix}.${index}`, hidden, width),
    );
  }
  const gateUp = tensors.matrix(`${prefix}.gate_up_proj`, [experts, 2 * width, hidden]);
  const down = tensors.matrix(`${prefix}.down_proj`, [experts, hidden, width]);
  return Array.from({ length: experts }, (_, index) => ({
    gate: sliceStored(gateUp, 2 * index * width, width),
    up: sliceStored(gateUp, (2 * index + 1) * width, width),
    down: sliceStored(down, index * hidden, hidden),
  }));
}

async function findLayer(
  tensors: Tensors,
  config: ModelConfig,
  index: number,
  endsAtRouter: boolean,
): Promise<Layer> {
  const { hidden, heads, kvHeads, headDim } = config;
  const prefix = `model.layers.${index}`;
  const linear = async (name: string, outputs: number, inputs: number): Promise<Linear> => ({
    weight: tensors.matrix(`${prefix}.self_attn.${name}.weight`, [outputs, inputs]),
    bias: config.attentionBias
      ? await tensors.vector(`${prefix}.self_attn.${name}.bias`, outputs)
      : undefined,
  });
  const isMoe = config.moeLayers.includes(index);
  const mlps = () =>
    isMoe
      ? findExperts(tensors, `${prefix}.mlp.experts`, config)
      : [separateExpert(tensors, `${prefix}.mlp`, hidden, config.denseWidth)];
  return {
    attentionNorm: await tensors.vector(`${prefix}.input_layernorm.weight`, hidden),
    q: await linear("q_proj", heads * headDim, hidden),
    k: await linear("k_proj", kvHeads * headDim, hidden),
    v: await linear("v_proj", kvHeads * headDim, hidden),
    o: await linear("o_proj", hidden, heads * headDim),
    qNorm: await tensors.vector(`${prefix}.self_attn.q_norm.weight`, headDim),
    kNorm: await tensors.vector(`${prefix}.self_attn.k_norm.weight`, headDim),
    mlpNorm: await tensors.vector(`${prefix}.post_attention_layernorm.weight`, hidden),
    router: isMoe ? tensors.matrix(`${prefix}.mlp.gate.weight`, [config.experts, hidden]) : undefined,
    experts: endsAtRouter ? [] : mlps(),
  };
}

async function findLayers(tensors: Tensors, config: ModelConfig, depth?: number): Promise<Layer[]> {
  const layers: Layer[] = [];
  for (let index = 0; index < (depth ?? config.layers); index++)
    layers.push(await findLayer(tensors, config, index, index + 1 === depth));
  return layers;
}

async function assembleModel(config: ModelConfig, tensors: Tensors, depth?: number): Promise<Model> {
  const { vocabSize, hidden } = config;
  const embedding = tensors.matrix("model.embed_tokens.weight", [vocabSize, hidden]);
  if (depth !== undefined) {
    return {
      config: configToDepth(config, depth),
      embedding,
      layers: await findLayers(tensors, config, depth),
      finalNorm: new Float32Array(),
      headChunks: [],
      partial: { checkpointLayers: config.layers },
    };
  }
  const head = config.tiedEmbeddings ? embedding : tensors.matrix("lm_head.weight", [vocabSize, hidden]);
  const headChunks: Weight[] = [];
  for (let first = 0; first < vocabSize; first += HEAD_CHUNK_ROWS) {
    headChunks.push(sliceStored(head, first, Math.min(HEAD_CHUNK_ROWS, vocabSize - first)));
  }
  return {
    config,
    embedding,
    layers: await findLayers(tensors, config),
    finalNorm: await tensors.vector("model.norm.weight", hidden),
    headChunks,
  };
}

export async function readConfig(files: ModelFiles): Promise<ModelConfig> {
  return parseConfig(await readJson(files, "config.json"));
}

async function openHeaders(files: ModelFiles, depth?: number): Promise<[ModelConfig, Tensors]> {
  const config = await readConfig(files);
  if (depth !== undefined && !(Number.isInteger(depth) && depth >= 1 && depth <= config.layers))
    throw new RangeError(`The depth must be from 1 to this model's ${config.layers} layers, got ${depth}`);
  const isWanted = (name: string) => depthNeeding(name) <= (depth ?? Infinity);
  return [config, await openTensors(files, config.fp8BlockSize, isWanted)];
}

/** A model that cannot run, since its norms and biases are unread. `vectors` says where they are. */
interface Outline {
  readonly model: Model;
  readonly vectors: readonly ByteRange[];
}

async function outline(config: ModelConfig, tensors: Tensors, depth?: number): Promise<Outline> {
  const vectors: ByteRange[] = [];
  const vector = async (name: string, length: number) => {
    vectors.push(...rangesOf([tensors.matrix(name, [length])]));
    return new Float32Array();
  };
  return { model: await assembleModel(config, { ...tensors, vector }, depth), vectors };
}

/** Finds and checks every tensor, reading no weight. */
export async function outlineModel(files: ModelFiles, { depth }: OpenOptions = {}): Promise<Outline> {
  return outline(...(await openHeaders(files, depth)), depth);
}

/** Opens a Hugging Face checkpoint, checking every tensor's name, dtype and shape before any work starts. */
export async function openModel(files: ModelFiles, { depth }: OpenOptions = {}): Promise<Model> {
  const [config, tensors] = await openHeaders(files, depth);
  files.expect?.((await outline(config, tensors, depth)).vectors);
  return { ...(await assembleModel(config, tensors, depth)), files };
}

/** The same architecture with seeded random weights: the control for anything a trained model shows. */
export function untrainedModel(config: ModelConfig): Promise<Model> {
  return assembleModel(config, untrainedTensors(config.initialDeviation));
}
