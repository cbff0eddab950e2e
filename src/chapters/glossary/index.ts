import type { Chapter } from "../../components/shell/chapter";

export const chapter: Chapter = {
  id: "glossary",
  order: 170,
  title: "Glossary",
  load: () => import("./Glossary"),
};
