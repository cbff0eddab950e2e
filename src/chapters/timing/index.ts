import type { Chapter } from "../../components/shell/chapter";

export const chapter: Chapter = {
  id: "timing",
  order: 70,
  title: "CPU against Trainium",
  load: () => import("./chapter.mdx"),
};
