import { useRef } from "react";
import { Chapters } from "../components/shell/Chapters";
import type { Chapter } from "../components/shell/chapter";
import { Masthead } from "../components/shell/Masthead";
import { SelectionBar } from "../components/shell/SelectionBar";
import { useInSight } from "../components/use-in-sight";
import { Opening } from "./opening/Opening";

const found = import.meta.glob<Chapter>("./*/index.ts", { eager: true, import: "chapter" });
const CHAPTERS = Object.values(found).sort((a, b) => a.order - b.order);

export function Notebook() {
  const promptBox = useRef<HTMLDivElement>(null);
  const isPromptInSight = useInSight(promptBox, true);
  return (
    <>
      <a className="skip-link" href="#contents">
        Skip to the chapters
      </a>
      <Masthead />
      <main>
        <Opening promptRef={promptBox} />
        <SelectionBar showsPrompt={!isPromptInSight} />
        <Chapters chapters={CHAPTERS} />
      </main>
      <footer className="colophon">
        Your prompt is run in this browser. The bundled model’s <a href="model/README.md">card</a> lists what
        it was trained on. It is tiny, and what it writes is often wrong.
      </footer>
    </>
  );
}
