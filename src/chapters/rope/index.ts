import type { Chapter } from "../../components/shell/chapter";

export const chapter: Chapter = { id: "rope", order: 30, title: "RoPE", load: () => import("./chapter.mdx") };
