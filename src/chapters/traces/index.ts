import type { Chapter } from "../../components/shell/chapter";

export const chapter: Chapter = {
  id: "traces",
  order: 60,
  title: "Routing traces",
  load: () => import("./chapter.mdx"),
};
