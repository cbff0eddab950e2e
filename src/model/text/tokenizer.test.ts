import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { filesInFolder } from "../checkpoint/node-folder";
import { decodeTokens, tokenLabels } from "./token-labels";
import { openTokenizer } from "./tokenizer";

const tokenizer = await openTokenizer(filesInFolder("public/model"));
const { tokenizer: fromTransformers } = JSON.parse(readFileSync("src/model/fixtures/bundled.json", "utf8"));

test.each(fromTransformers)("$text is split as transformers splits it", ({ text, ids }) => {
  expect(tokenizer.encode(text)).toEqual(ids);
});

test("any text comes back from its tokens, and every token has a visible label", () => {
  fc.assert(
    fc.property(fc.string({ unit: "binary" }), (text) => {
      const ids = tokenizer.encode(text);
      expect(decodeTokens(tokenizer, ids)).toBe(text.normalize("NFC"));
      for (const label of tokenLabels(tokenizer, ids)) expect(label).toMatch(/^[^\p{C}\p{Z}]+$/u);
    }),
    { seed: 128, numRuns: 200 },
  );
});

/** Labels for tokens given as their bytes. */
const labelsOf = (...tokens) =>
  tokenLabels({ bytesOf: (id) => Uint8Array.from(Buffer.from(tokens[id])) }, [...tokens.keys()]);

test("white space and invisible characters are spelled out", () => {
  expect(labelsOf(" the", "\r\n\t", "\u200d", "\u202e", "\u0301")).toEqual([
    "·the",
    "␍↵⇥",
    "U+200D",
    "U+202E",
    "◌\u0301",
  ]);
});

test("a character split over tokens is shown whole in each", () => {
  expect(labelsOf([0x20, 0xf0, 0x9f], [0x98], [0x80], "!")).toEqual(["·😀¹⁄₃", "😀²⁄₃", "😀³⁄₃", "!"]);
});

test("bytes that complete no character are shown in hex", () => {
  expect(labelsOf("a", [0xe4, 0xb8])).toEqual(["a", "‹E4 B8›"]);
  expect(labelsOf("a", [0x98], "b")).toEqual(["a", "‹98›", "b"]);
});
