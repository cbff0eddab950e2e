import type { Chapter } from "../../components/shell/chapter";

export const chapter: Chapter = {
  id: "neuron-core",
  order: 80,
  title: "Inside a NeuronCore",
  load: () => import("./chapter.mdx"),
};
