import { expect, test } from "vitest";
import { csvOf } from "./csv";

test("text that a spreadsheet would run stays text, in a heading too, and numbers stay numbers", () => {
  const texts = ["=1+1", "+1", "-1", "@SUM(A1)", " =1+1", "\tx", "=1\n+1", "＝1"];
  for (const text of texts)
    expect(csvOf([{ [text]: text, n: -1.5 }])).toBe(`"'${text}",n\r\n"'${text}",-1.5`);
  expect(csvOf([{ text: "a;=1+1" }])).toBe('text\r\n"a;=1+1"');
});

test("a column that the first row lacks is kept, and nothing becomes [object Object]", () => {
  expect(csvOf([{ a: Number.NaN }, { a: 2, b: { c: 1 } }])).toBe('a,b\r\n,\r\n2,"{""c"":1}"');
});
