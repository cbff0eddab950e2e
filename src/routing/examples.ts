/** A capture that someone else published. It is fetched from their repository, and must be shown with its credit. */
export interface ExampleTrace {
  readonly id: string;
  readonly title: string;
  readonly description: string;
  /** The file itself, at a fixed commit. */
  readonly url: string;
  readonly bytes: number;
  readonly credit: string;
  readonly repository: string;
  readonly licence: string;
  readonly licenceUrl: string;
}

function onGitHub(repository: string, commit: string, path: string) {
  return {
    url: `https://raw.githubusercontent.com/${repository}/${commit}/${path}`,
    repository: `https://github.com/${repository}`,
    licenceUrl: `https://github.com/${repository}/blob/${commit}/LICENSE`,
  };
}

export const EXAMPLE_TRACES: readonly ExampleTrace[] = [
  {
    id: "qwen3-30b-a3b-phone",
    title: "Qwen3-30B-A3B on a phone",
    description:
      "Every choice and weight for 28 prompt tokens and 128 generated ones, in all 48 layers. Q4_K_M weights, with top-k lowered from 8 to 6.",
    ...onGitHub(
      "Helldez/BigMoeOnEdge",
      "2d4f2b11db128cbe32da738ce114c0479542f458",
      "docs/bench-data/2026-07-15-route-trace/qwen.route.csv",
    ),
    bytes: 1_326_184,
    credit: "Helldez/BigMoeOnEdge",
    licence: "Apache-2.0",
  },
  {
    id: "qwen3-30b-a3b-coactivation",
    title: "Qwen3-30B-A3B over 75,773 tokens",
    description:
      "Totals only: each expert's load, and the pairs most often chosen together, in all 48 layers. IQ3_XXS weights, top 8.",
    ...onGitHub(
      "doramirdor/mbolt",
      "e7e9dbf770b6b7171f47a42173dfcf01c083d819",
      "results/colibri-119/coactivation_qwen3-30b-a3b.json",
    ),
    bytes: 1_831_275,
    credit: "doramirdor/mbolt, © 2026 Dor Amir",
    licence: "MIT",
  },
];
