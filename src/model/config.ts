import * as z from "zod";
import { CheckpointError } from "./checkpoint/files";
import { type RopeConfig, yarn, yarnAttentionFactor } from "./rope-frequencies";

export interface ModelConfig {
  readonly vocabSize: number;
  readonly hidden: number;
  readonly layers: number;
  readonly heads: number;
  readonly kvHeads: number;
  readonly headDim: number;
  readonly experts: number;
  readonly topK: number;
  readonly expertWidth: number;
  readonly denseWidth: number;
  /** The layers that have a router. The others have one dense MLP. */
  readonly moeLayers: readonly number[];
  readonly renormalise: boolean;
  readonly epsilon: number;
  readonly rope: RopeConfig;
  readonly maxPositions: number;
  readonly attentionBias: boolean;
  readonly slidingWindow?: number;
  readonly tiedEmbeddings: boolean;
  readonly stopTokens: readonly number[];
  readonly initialDeviation: number;
  readonly fp8BlockSize: readonly [number, number];
}

/** Limits far above any published model, so that a corrupt number is refused and not allocated. */
const MAX_SIZE = 2 ** 24;
const MAX_LAYERS = 1024;
const MAX_EXPERTS = 65535;

const whole = (least: number, most: number) => {
  const error = `must be a whole number from ${least} to ${most}`;
  return z.int({ error }).min(least, { error }).max(most, { error });
};
const size = whole(1, MAX_SIZE);
const positive = z
  .number({ error: "must be a positive number" })
  .positive({ error: "must be a positive number" });
const flag = z.boolean({ error: "must be true or false" }).nullish();
const oneOf = <const Names extends readonly string[]>(...names: Names) =>
  z.enum(names, { error: `is not supported: it must be ${names.map((name) => `"${name}"`).join(" or ")}` });
const fullRotation = z.literal(1, { error: "is not supported: Qwen3 rotates whole heads" }).nullish();

const ropeKind = oneOf("default", "linear", "yarn").nullish();
const ropeSchema = z.object(
  {
    rope_type: ropeKind,
    type: ropeKind,
    rope_theta: positive.nullish(),
    factor: positive.nullish(),
    original_max_position_embeddings: size.nullish(),
    beta_fast: positive.nullish(),
    beta_slow: positive.nullish(),
    attention_factor: positive.nullish(),
    mscale: z.number().nullish(),
    mscale_all_dim: z.number().nullish(),
    truncate: flag,
    partial_rotary_factor: fullRotation,
  },
  { error: "must be an object or null" },
);

const schema = z.object({
  model_type: oneOf("qwen3_moe").optional(),
  hidden_act: oneOf("silu", "swish").optional(),
  quantization_config: z
    .object({
      quant_method: oneOf("fp8"),
      fmt: oneOf("e4m3").nullish(),
      weight_block_size: z.tuple([size, size]).nullish(),
    })
    .nullish(),
  vocab_size: size,
  hidden_size: size,
  num_hidden_layers: whole(1, MAX_LAYERS),
  num_attention_heads: size,
  num_key_value_heads: size,
  head_dim: size.nullish(),
  num_experts: whole(0, MAX_EXPERTS).nullish(),
  num_local_experts: whole(0, MAX_EXPERTS).nullish(),
  num_experts_per_tok: whole(0, MAX_EXPERTS),
  // The defaults are transformers' own. A wrong width shows as a wrong tensor shape.
  moe_intermediate_size: whole(0, MAX_SIZE).default(768),
  intermediate_size: whole(0, MAX_SIZE).default(6144),
  decoder_sparse_step: size.default(1),
  mlp_only_layers: z.array(z.int(), { error: "must be a list of layer numbers" }).nullish(),
  norm_topk_prob: flag,
  rms_norm_eps: z.number().min(0, { error: "must not be negative" }).default(1e-6),
  rope_theta: positive.nullish(),
  rope_scaling: ropeSchema.nullish(),
  rope_parameters: ropeSchema.nullish(),
  partial_rotary_factor: fullRotation,
  max_position_embeddings: size.default(32768),
  attention_bias: flag,
  use_sliding_window: flag,
  sliding_window: whole(0, MAX_SIZE).nullable().default(4096),
  tie_word_embeddings: flag,
  eos_token_id: z
    .union([z.int(), z.array(z.int())], { error: "must be a token id or a list of them" })
    .nullish(),
  initializer_range: z.number().default(0.02),
});

type RawConfig = z.infer<typeof schema>;

function refuse(problem: string): never {
  throw new CheckpointError(`config.json: ${problem}`);
}

function parseRope(raw: RawConfig): RopeConfig {
  // People add rope_scaling by hand to switch YaRN on, so it wins, as it does in transformers.
  const key = raw.rope_scaling ? "rope_scaling" : "rope_parameters";
  const rope = raw[key] ?? {};
  const theta = rope.rope_theta ?? raw.rope_parameters?.rope_theta ?? raw.rope_theta ?? 10000;
  const kind = rope.rope_type ?? rope.type ?? "default";
  if (kind === "default") return { theta };

  const originalLength = rope.original_max_position_embeddings ?? raw.max_position_embeddings;
  const impliedFactor =
    kind === "yarn" && rope.factor === null ? raw.max_position_embeddings / originalLength : undefined;
  const factor = rope.factor ?? impliedFactor ?? refuse(`${key}.factor is missing`);
  if (kind === "linear") return { theta, scaling: { kind, factor } };

  const defaults = yarn(factor, originalLength);
  const fromMscale =
    rope.mscale && rope.mscale_all_dim
      ? yarnAttentionFactor(factor, rope.mscale) / yarnAttentionFactor(factor, rope.mscale_all_dim)
      : undefined;
  return {
    theta,
    scaling: {
      ...defaults,
      betaFast: rope.beta_fast ?? defaults.betaFast,
      betaSlow: rope.beta_slow ?? defaults.betaSlow,
      attentionFactor: rope.attention_factor ?? fromMscale ?? defaults.attentionFactor,
      truncate: rope.truncate ?? defaults.truncate,
    },
  };
}

function validate(json: unknown): RawConfig {
  const result = schema.safeParse(json, { reportInput: true });
  if (result.success) return result.data;
  const { path, input, message } = result.error.issues[0];
  const key = path.join(".");
  return refuse(
    input === undefined ? `${key} is missing` : `${key} (${JSON.stringify(input).slice(0, 60)}) ${message}`,
  );
}

/** Reads a Hugging Face config.json, as transformers 4 or 5 writes it. Unknown keys are ignored. */
export function parseConfig(json: unknown): ModelConfig {
  const raw = validate(json);
  const { num_attention_heads: heads, num_key_value_heads: kvHeads, num_experts_per_tok: topK } = raw;
  const experts = raw.num_experts ?? raw.num_local_experts ?? refuse("num_experts is missing");
  const headDim = raw.head_dim ?? Math.floor(raw.hidden_size / heads);
  const moeLayers = Array.from({ length: raw.num_hidden_layers }, (_, layer) => layer).filter(
    (layer) =>
      experts > 0 && !raw.mlp_only_layers?.includes(layer) && (layer + 1) % raw.decoder_sparse_step === 0,
  );

  if (headDim < 2 || headDim % 2 !== 0) refuse(`head_dim (${headDim}) must be even, since RoPE turns pairs`);
  if (heads % kvHeads !== 0)
    refuse(`num_attention_heads (${heads}) must be a multiple of num_key_value_heads (${kvHeads})`);
  if (moeLayers.length > 0 && (topK < 1 || topK > experts)) {
    refuse(`num_experts_per_tok (${topK}) must be from 1 to num_experts (${experts})`);
  }

  const rope = parseRope(raw);
  const trainedLength =
    rope.scaling?.kind === "yarn" ? rope.scaling.originalLength : raw.max_position_embeddings;
  return {
    vocabSize: raw.vocab_size,
    hidden: raw.hidden_size,
    layers: raw.num_hidden_layers,
    heads,
    kvHeads,
    headDim,
    experts,
    topK,
    expertWidth: raw.moe_intermediate_size,
    denseWidth: raw.intermediate_size,
    moeLayers,
    renormalise: raw.norm_topk_prob ?? false,
    epsilon: raw.rms_norm_eps,
    rope,
    maxPositions: Math.max(
      raw.max_position_embeddings,
      Math.floor(trainedLength * (rope.scaling?.factor ?? 1)),
    ),
    attentionBias: raw.attention_bias ?? false,
    slidingWindow: (raw.use_sliding_window && raw.sliding_window) || undefined,
    tiedEmbeddings: raw.tie_word_embeddings ?? false,
    stopTokens: [raw.eos_token_id ?? []].flat(),
    initialDeviation: raw.initializer_range,
    fp8BlockSize: raw.quantization_config?.weight_block_size ?? [128, 128],
  };
}
