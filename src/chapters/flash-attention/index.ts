import type { Chapter } from "../../components/shell/chapter";

export const chapter: Chapter = {
  id: "flash-attention",
  order: 110,
  title: "Flash attention",
  load: () => import("./chapter.mdx"),
};
