// A Qwen3-MoE checkpoint whose bytes are made as they are read, so that 61 GB takes no room.
import { closeSync, mkdirSync, openSync, writeSync } from "node:fs";
import { join } from "node:path";
import { normalValues } from "../../src/kernels/random";

export interface ServedFile {
  readonly size: number;
  read(offset: number, length: number): Uint8Array;
}

export type Repository = Map<string, ServedFile>;

/** Qwen3-30B-A3B's. */
export const REAL_CONFIG = {
  model_type: "qwen3_moe",
  vocab_size: 151936,
  hidden_size: 2048,
  num_hidden_layers: 48,
  num_attention_heads: 32,
  num_key_value_heads: 4,
  head_dim: 128,
  num_experts: 128,
  num_experts_per_tok: 8,
  moe_intermediate_size: 768,
  norm_topk_prob: true,
  rope_theta: 1e6,
  max_position_embeddings: 40960,
};

/** About 12 MB, with tensors large enough that requests do not merge across an unchosen expert. */
export const SMALL_CONFIG = {
  ...REAL_CONFIG,
  vocab_size: 4096,
  hidden_size: 128,
  num_hidden_layers: 3,
  num_attention_heads: 4,
  num_key_value_heads: 2,
  head_dim: 32,
  num_experts: 32,
  num_experts_per_tok: 2,
  moe_intermediate_size: 128,
};

type Shapes = [name: string, shape: number[]][];

/** In the order that a model holds them, which is the order that transformers fills shards in. */
function tensorShapes(config: typeof REAL_CONFIG): Shapes {
  const { hidden_size: hidden, moe_intermediate_size: width, head_dim: headDim } = config;
  const [q, kv] = [config.num_attention_heads * headDim, config.num_key_value_heads * headDim];
  const expert = (index: number): Shapes => [
    [`mlp.experts.${index}.gate_proj`, [width, hidden]],
    [`mlp.experts.${index}.up_proj`, [width, hidden]],
    [`mlp.experts.${index}.down_proj`, [hidden, width]],
  ];
  const layer: Shapes = [
    ["self_attn.q_proj", [q, hidden]],
    ["self_attn.k_proj", [kv, hidden]],
    ["self_attn.v_proj", [kv, hidden]],
    ["self_attn.o_proj", [hidden, q]],
    ["self_attn.q_norm", [headDim]],
    ["self_attn.k_norm", [headDim]],
    ["mlp.gate", [config.num_experts, hidden]],
    ...Array.from({ length: config.num_experts }, (_, index) => expert(index)).flat(),
    ["input_layernorm", [hidden]],
    ["post_attention_layernorm", [hidden]],
  ];
  const layers = Array.from({ length: config.num_hidden_layers }, (_, index) =>
    layer.map(([name, shape]): Shapes[0] => [`model.layers.${index}.${name}.weight`, shape]),
  );
  return [
    ["model.embed_tokens.weight", [config.vocab_size, hidden]],
    ...layers.flat(),
    ["model.norm.weight", [hidden]],
    ["lm_head.weight", [config.vocab_size, hidden]],
  ];
}

function bfloat16Bytes(values: Float32Array): Uint8Array {
  return new Uint8Array(Uint16Array.from(new Uint32Array(values.buffer), (bits) => bits >>> 16).buffer);
}

/** Tensors are stretches of these, repeated. The lengths are prime, so rows do not repeat with them. */
const WEIGHTS = bfloat16Bytes(normalValues(1, 0, 524_287).map((value) => 0.02 * value));
const GAMMAS = bfloat16Bytes(normalValues(2, 0, 8191).map((value) => 1 + 0.1 * value));

const byteLength = (shape: number[]) => shape.reduce((bytes, size) => bytes * size, 2);

export function fileOf(bytes: Uint8Array): ServedFile {
  return { size: bytes.length, read: (offset, length) => bytes.subarray(offset, offset + length) };
}

const jsonFile = (value: unknown) => fileOf(Buffer.from(JSON.stringify(value)));

/** Within a shard, safetensors sorts by name: expert 10 comes between 1 and 2. */
function shardOf(tensors: Shapes): ServedFile {
  let end = 0;
  const placed = tensors
    .toSorted(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, shape]) => {
      const start = end;
      end += byteLength(shape);
      const phase = 2 * [...name].reduce((hash, letter) => (hash * 131 + letter.charCodeAt(0)) % 999_983, 0);
      return { name, shape, start, end, phase, pool: shape.length === 1 ? GAMMAS : WEIGHTS };
    });
  const entries = placed.map(({ name, shape, start, end }) => [
    name,
    { dtype: "BF16", shape, data_offsets: [start, end] },
  ]);
  const header = Buffer.from(`12345678${JSON.stringify(Object.fromEntries(entries))}`);
  header.writeBigUInt64LE(BigInt(header.length - 8));

  return {
    size: header.length + end,
    read(offset, length) {
      const bytes = new Uint8Array(length);
      bytes.set(header.subarray(offset, offset + length));
      const from = offset - header.length;
      for (const { start, end, phase, pool } of placed) {
        const stop = Math.min(end, from + length);
        for (let at = Math.max(start, from); at < stop; ) {
          const inPool = (at - start + phase) % pool.length;
          const stretch = pool.subarray(inPool, inPool + stop - at);
          bytes.set(stretch, at - from);
          at += stretch.length;
        }
      }
      return bytes;
    },
  };
}

/** A layer spans two shards wherever one fills up, as in the published model. */
export function generatedCheckpoint(config = SMALL_CONFIG, shardBytes = 4e9): Repository {
  const shards: Shapes[] = [];
  let room = 0;
  for (const tensor of tensorShapes(config)) {
    if (byteLength(tensor[1]) > room) {
      shards.push([]);
      room = shardBytes;
    }
    shards[shards.length - 1].push(tensor);
    room -= byteLength(tensor[1]);
  }
  const padded = (count: number) => String(count).padStart(5, "0");
  const nameOf = (index: number) => `model-${padded(index + 1)}-of-${padded(shards.length)}.safetensors`;
  const weightMap = shards.flatMap((tensors, index) => tensors.map(([name]) => [name, nameOf(index)]));
  return new Map([
    ["config.json", jsonFile(config)],
    ["model.safetensors.index.json", jsonFile({ weight_map: Object.fromEntries(weightMap) })],
    ...shards.map((tensors, index): [string, ServedFile] => [nameOf(index), shardOf(tensors)]),
  ]);
}

export function* chunksOf(file: ServedFile, start = 0, end = file.size): Generator<Uint8Array> {
  for (let offset = start; offset < end; offset += 2 ** 20)
    yield file.read(offset, Math.min(2 ** 20, end - offset));
}

export function writeRepository(repository: Repository, folder: string): string {
  mkdirSync(folder, { recursive: true });
  for (const [name, file] of repository) {
    const descriptor = openSync(join(folder, name), "w");
    for (const chunk of chunksOf(file)) writeSync(descriptor, chunk);
    closeSync(descriptor);
  }
  return folder;
}
