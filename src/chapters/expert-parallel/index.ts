import type { Chapter } from "../../components/shell/chapter";

export const chapter: Chapter = {
  id: "expert-parallel",
  order: 140,
  title: "Experts across cores",
  load: () => import("./chapter.mdx"),
};
