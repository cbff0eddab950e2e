import { existsSync, readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { parseConfig } from "./config";
import { ropeFrequencies } from "./rope-frequencies";

const QWEN3_30B = {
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
  max_position_embeddings: 40960,
  rope_theta: 1e6,
};

test("YaRN at factor 4 ramps from pair 23 to pair 40, and lengthens the context", () => {
  const config = parseConfig({
    ...QWEN3_30B,
    rope_scaling: { type: "yarn", factor: 4, original_max_position_embeddings: 32768 },
  });
  const { frequencies, scale } = ropeFrequencies(config.rope, 128);
  const slowing = (pair) => 1e6 ** (-pair / 64) / frequencies[pair];
  expect([23, 24, 40].map(slowing)).toEqual(
    [1, 1 / (1 - 0.75 / 17), 4].map((value) => expect.closeTo(value, 5)),
  );
  expect(scale).toBeCloseTo(1.13863, 5);
  expect(config.maxPositions).toBe(131072);
});

test.each([
  [{ model_type: "mixtral" }, 'model_type ("mixtral") is not supported'],
  [{ hidden_size: undefined }, "hidden_size is missing"],
  [{ num_experts: undefined }, "num_experts is missing"],
  [{ hidden_size: "2048" }, 'hidden_size ("2048") must be a whole number'],
  [{ num_hidden_layers: 1e9 }, "num_hidden_layers (1000000000) must be a whole number from 1 to 1024"],
  [{ head_dim: 127 }, "head_dim (127) must be even"],
  [{ num_key_value_heads: 5 }, "multiple of num_key_value_heads (5)"],
  [{ num_experts_per_tok: 129 }, "num_experts_per_tok (129)"],
  [{ hidden_act: "gelu" }, 'hidden_act ("gelu") is not supported'],
  [{ rope_scaling: { rope_type: "longrope" } }, 'rope_scaling.rope_type ("longrope") is not supported'],
  [{ rope_parameters: { rope_type: "yarn" } }, "rope_parameters.factor is missing"],
  [
    { quantization_config: { quant_method: "awq" } },
    'quantization_config.quant_method ("awq") is not supported',
  ],
])("%j is refused by key", (change, message) => {
  expect(() => parseConfig({ ...QWEN3_30B, ...change })).toThrow(message);
});

const published = `${process.env.MOE_LAB_SHARED}/configs`;

test.runIf(existsSync(published))("Qwen's published configs are read", () => {
  const files = readdirSync(published).filter((file) => file.endsWith(".json"));
  expect(files.length).toBeGreaterThan(0);
  for (const file of files) {
    const json = JSON.parse(readFileSync(`${published}/${file}`, "utf8"));
    expect(parseConfig(json)).toMatchObject({
      headDim: 128,
      topK: 8,
      experts: json.num_experts,
      rope: { theta: json.rope_theta },
      renormalise: true,
    });
  }
});
