import type { Chapter } from "../../components/shell/chapter";

export const chapter: Chapter = {
  id: "cells",
  order: 160,
  title: "Your own cells",
  load: () => import("./chapter.mdx"),
};
