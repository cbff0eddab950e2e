import { parsePrompts } from "../../../src/model/text/prompt-file";
import type { Target } from "../target";

export const target: Target = {
  samples: () =>
    [
      'label,prompt\ncode,"def add(a, b): return a + b"\nprose,It was late.\n',
      '{"label": "sum", "prompt": "1 + 2 ="}\n{"label": 7, "prompt": "Era uma vez"}\n',
      '{"prompts": ["one", "two"], "labels": ["a", "b"]}',
      '{"code": ["x = 1"], "prose": ["It rained."]}',
    ].map((text) => Buffer.from(text)),
  parse: (bytes) => parsePrompts(bytes, "prompts"),
};
