import type { Chapter } from "../../components/shell/chapter";

export const chapter: Chapter = {
  id: "token",
  order: 10,
  title: "Follow a token",
  load: () => import("./chapter.mdx"),
};
