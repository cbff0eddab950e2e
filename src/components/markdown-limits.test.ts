import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { pastMarkdownLimit } from "./markdown-limits";

test("a whole page of the manual would fit in one cell", () => {
  expect(pastMarkdownLimit(readFileSync("docs/notebooks.md", "utf8"))).toBeUndefined();
});

test.each([
  ["> ".repeat(2500), /nested/],
  [`${"- ".repeat(2500)}a`, /nested/],
  [Array.from({ length: 200 }, (_, depth) => `${"  ".repeat(depth)}- a`).join("\n"), /nested/],
  ["- a\r".repeat(20_000), /lines/],
  ["a.".repeat(40_000), /word/],
  ["*a ".repeat(10_000) + "a* ".repeat(10_000), /marks/],
  [`${"| a ".repeat(250)}\n${"| - ".repeat(250)}\n${"a\n".repeat(1000)}`, /table cells/],
])("text that would hang the parser is named as such (%#)", (text, reason) => {
  expect(pastMarkdownLimit(text)).toMatch(reason);
});
