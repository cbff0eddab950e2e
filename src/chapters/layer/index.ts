import type { Chapter } from "../../components/shell/chapter";

export const chapter: Chapter = {
  id: "layer",
  order: 90,
  title: "Where a layer’s time goes",
  load: () => import("./chapter.mdx"),
};
