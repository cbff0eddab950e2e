import type { Chapter } from "../../components/shell/chapter";

export const chapter: Chapter = {
  id: "quantisation",
  order: 130,
  title: "INT8 and FP8 weights",
  load: () => import("./chapter.mdx"),
};
