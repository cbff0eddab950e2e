import type { Chapter } from "../../components/shell/chapter";

export const chapter: Chapter = {
  id: "trace-what-ifs",
  order: 62,
  title: "What-ifs on a trace",
  load: () => import("./chapter.mdx"),
};
