import type { Chapter } from "../../components/shell/chapter";

export const chapter: Chapter = {
  id: "trace-patterns",
  order: 61,
  title: "Patterns in a trace",
  load: () => import("./chapter.mdx"),
};
