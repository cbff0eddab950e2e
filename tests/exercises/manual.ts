import { readFileSync } from "node:fs";

export const MANUAL = readFileSync(new URL("../../docs/exercises.md", import.meta.url), "utf8");

/** The manual's first example in a language. */
export function exampleIn(language: "json" | "js"): string {
  return MANUAL.split(`\`\`\`${language}\n`)[1].split("```")[0];
}
