import type { Chapter } from "../components/shell/chapter";

const found = import.meta.glob<Chapter>("./*/index.ts", { eager: true, import: "chapter" });

export const CHAPTERS: readonly Chapter[] = Object.values(found).sort((a, b) => a.order - b.order);
