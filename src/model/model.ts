import type { Expert } from "../kernels/kernels";
import { sliceWeight, type Weight } from "../kernels/weight";
import { type ModelFiles, readJson } from "./checkpoint/files";
import { openTensors, type Tensors } from "./checkpoint/tensors";
import { untrainedTensors } from "./checkpoint/untrained";
import { type ModelConfig, parseConfig } from "./config";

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
    gate: sliceWeight(gateUp, 2 * index * width, width),
    up: sliceWeight(gateUp, (2 * index + 1) * width, width),
    down: sliceWeight(down, index * hidden, hidden),
  }));
}

async function findLayer(tensors: Tensors, config: ModelConfig, index: number): Promise<Layer> {
  const { hidden, heads, kvHeads, headDim } = config;
  const prefix = `model.layers.${index}`;
  const linear = async (name: string, outputs: number, inputs: number): Promise<Linear> => ({
    weight: tensors.matrix(`${prefix}.self_attn.${name}.weight`, [outputs, inputs]),
    bias: config.attentionBias
      ? await tensors.vector(`${prefix}.self_attn.${name}.bias`, outputs)
      : undefined,
  });
  const isMoe = config.moeLayers.includes(index);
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
    experts: isMoe
      ? findExperts(tensors, `${prefix}.mlp.experts`, config)
      : [separateExpert(tensors, `${prefix}.mlp`, hidden, config.denseWidth)],
  };
}

async function assembleModel(config: ModelConfig, tensors: Tensors): Promise<Model> {
  const { vocabSize, hidden } = config;
  const embedding = tensors.matrix("model.embed_tokens.weight", [vocabSize, hidden]);
  const head = config.tiedEmbeddings ? embedding : tensors.matrix("lm_head.weight", [vocabSize, hidden]);
  const headChunks: Weight[] = [];
  for (let first = 0; first < vocabSize; first += HEAD_CHUNK_ROWS) {
    headChunks.push(sliceWeight(head, first, Math.min(HEAD_CHUNK_ROWS, vocabSize - first)));
  }
  const layers: Layer[] = [];
  for (let index = 0; index < config.layers; index++) layers.push(await findLayer(tensors, config, index));
  return {
    config,
    embedding,
    layers,
    finalNorm: await tensors.vector("model.norm.weight", hidden),
    headChunks,
  };
}

/** Opens a Hugging Face checkpoint, checking every tensor's name, dtype and shape before any work starts. */
export async function openModel(files: ModelFiles): Promise<Model> {
  const config = parseConfig(await readJson(files, "config.json"));
  return assembleModel(config, await openTensors(files, config.fp8BlockSize));
}

/** The same architecture with seeded random weights: the control for anything a trained model shows. */
export function untrainedModel(config: ModelConfig): Promise<Model> {
  return assembleModel(config, untrainedTensors(config.initialDeviation));
}
