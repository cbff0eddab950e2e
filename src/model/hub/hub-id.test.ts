import { expect, test } from "vitest";
import { parseHubId } from "./hub-id";

test.each([
  [" Qwen/Qwen3-30B-A3B ", "main"],
  ["Qwen/Qwen3-30B-A3B@refs/pr/1", "refs/pr/1"],
  ["https://huggingface.co/Qwen/Qwen3-30B-A3B", "main"],
  ["huggingface.co/Qwen/Qwen3-30B-A3B/?library=transformers", "main"],
  ["https://hf.co/Qwen/Qwen3-30B-A3B/blob/v1.0/config.json", "v1.0"],
])("%s names a model", (text, revision) => {
  expect(parseHubId(text)).toEqual({ repository: "Qwen/Qwen3-30B-A3B", revision });
});

test.each([
  "",
  "model",
  "./a/b",
  "/a/b",
  "a/b/c",
  "a/..",
  "a/b@..",
  "a/b@.",
  "a/b?c",
  "C:\\a\\b",
  "https://hub.example/a/b",
])("%j does not", (text) => expect(parseHubId(text)).toBeUndefined());
