import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { createReferenceKernels } from "../../kernels/reference";
import { forward } from "../forward";
import { openModel } from "../model";
import { filesInMemory } from "./files";

const WEIGHTS = "model.safetensors";
const INDEX = "model.safetensors.index.json";
const NORM = "model.norm.weight";

function fixture(name) {
  const folder = `src/model/fixtures/${name}`;
  return new Map(readdirSync(folder).map((file) => [file, readFileSync(`${folder}/${file}`)]));
}

async function run(files) {
  return (
    await forward(await openModel(filesInMemory("the folder", files)), createReferenceKernels(), [1, 2, 3])
  ).data;
}

function editJson(files, file, edit) {
  const json = JSON.parse(files.get(file).toString());
  edit(json);
  files.set(file, Buffer.from(JSON.stringify(json)));
}

function editWeights(files, edit, padding = 0) {
  const bytes = files.get(WEIGHTS);
  const dataStart = 8 + Number(bytes.readBigUInt64LE());
  const [header, data] = [JSON.parse(bytes.subarray(8, dataStart).toString()), bytes.subarray(dataStart)];
  edit(header, data);
  const text = Buffer.from(JSON.stringify(header) + " ".repeat(padding));
  const length = Buffer.alloc(8);
  length.writeBigUInt64LE(BigInt(text.length));
  files.set(WEIGHTS, Buffer.concat([length, text, data]));
}

const rename = (name) => (header) => {
  header.other = header[name];
  delete header[name];
};
const replace = (file, change) => (files) => files.set(file, Buffer.from(change(files.get(file))));
const inWeights = (edit) => (files) => editWeights(files, edit);
const shardOf = (files) => [...files.keys()].find((file) => file.includes("00002-of"));

test.each([
  ["no config", "fused-f32", (files) => files.delete("config.json"), /the folder has no config\.json/],
  [
    "a config cut short",
    "fused-f32",
    replace("config.json", (bytes) => bytes.subarray(0, 50)),
    /config\.json is not valid JSON/,
  ],
  ["no weights", "fused-f32", (files) => files.delete(WEIGHTS), /neither model\.safetensors nor/],
  ["an empty file", "fused-f32", replace(WEIGHTS, () => ""), /model\.safetensors is truncated/],
  [
    "a cut in the header",
    "fused-f32",
    replace(WEIGHTS, (bytes) => bytes.subarray(0, 100)),
    /model\.safetensors is truncated/,
  ],
  [
    "a cut in the data",
    "fused-f32",
    replace(WEIGHTS, (bytes) => bytes.subarray(0, -1)),
    /model\.safetensors is truncated: tensor model\./,
  ],
  [
    "a Git LFS pointer",
    "fused-f32",
    replace(WEIGHTS, () => "version https://git-lfs.github.com/spec/v1\n"),
    /model\.safetensors is a Git LFS pointer/,
  ],
  [
    "an error page",
    "fused-f32",
    replace(WEIGHTS, () => "<!doctype html><title>404</title>"),
    /model\.safetensors is not a safetensors file/,
  ],
  [
    "a huge header",
    "fused-f32",
    (files) => files.get(WEIGHTS).writeBigUInt64LE(2n ** 60n),
    /model\.safetensors claims a header/,
  ],
  ["a missing tensor", "fused-f32", inWeights(rename(NORM)), /lacks tensor model\.norm\.weight/],
  [
    "a shape that its bytes do not fill",
    "fused-f32",
    inWeights((header) => header[NORM].shape.push(2)),
    /tensor model\.norm\.weight has \d+ bytes/,
  ],
  [
    "an unsupported dtype",
    "fused-f32",
    inWeights((header) => Object.assign(header[NORM], { dtype: "I32" })),
    /tensor model\.norm\.weight is I32/,
  ],
  [
    "overlapping tensors",
    "fused-f32",
    inWeights((header) => Object.assign(header, { copy: header[NORM] })),
    /overlaps/,
  ],
  [
    "a NaN weight",
    "fused-f32",
    inWeights((header, data) => data.writeFloatLE(Number.NaN, header[NORM].data_offsets[0])),
    /tensor model\.norm\.weight holds NaN/,
  ],
  [
    "another model's config",
    "fused-f32",
    (files) => editJson(files, "config.json", (config) => config.vocab_size++),
    /tensor model\.embed_tokens\.weight has shape .* config\.json implies/,
  ],
  [
    "FP8 without its scales",
    "fp8-f32-scales",
    inWeights(rename("model.layers.0.self_attn.q_proj.weight_scale_inv")),
    /lacks tensor model\.layers\.0\.self_attn\.q_proj\.weight_scale_inv/,
  ],
  [
    "a missing shard",
    "sharded-bf16",
    (files) => files.delete(shardOf(files)),
    /00002-of-\d+\.safetensors is missing/,
  ],
  ["an index without a map", "sharded-bf16", replace(INDEX, () => "{}"), /index\.json has no weight_map/],
  [
    "a shard in another folder",
    "sharded-bf16",
    (files) =>
      editJson(files, INDEX, ({ weight_map }) =>
        Object.assign(weight_map, { [NORM]: "../other.safetensors" }),
      ),
    /outside its folder/,
  ],
])("%s is named in the error", async (_case, name, damage, message) => {
  const files = fixture(name);
  damage(files);
  await expect(run(files)).rejects.toThrow(message);
});

test.each([
  ["a byte order mark", replace("config.json", (bytes) => `\uFEFF${bytes}`)],
  [
    "UTF-16 with Windows line ends",
    replace("config.json", (bytes) => Buffer.from(`\uFEFF${bytes}`.replaceAll("\n", "\r\n"), "utf16le")),
  ],
  ...[0, 1, 2, 3].map((padding) => [
    `a header padded by ${padding}`,
    (files) => editWeights(files, () => {}, padding),
  ]),
])("%s changes nothing", async (_case, change) => {
  const files = fixture("fused-f32");
  change(files);
  expect(await run(files)).toEqual(await run(fixture("fused-f32")));
});
