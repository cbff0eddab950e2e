import type { Chapter } from "../../components/shell/chapter";

export const chapter: Chapter = {
  id: "paper",
  order: 100,
  title: "Reading the paper closely",
  load: () => import("./chapter.mdx"),
};
