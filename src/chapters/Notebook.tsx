import { useRef } from "react";
import { Chapters } from "../components/shell/Chapters";
import { FootBar } from "../components/shell/FootBar";
import { useLessonChapters } from "../components/shell/lesson-chapters";
import { Masthead } from "../components/shell/Masthead";
import { OfflineStatus } from "../components/shell/OfflineStatus";
import { SelectionBar } from "../components/shell/SelectionBar";
import { useInSight } from "../components/use-in-sight";
import { CHAPTERS } from "./all";
import { Opening } from "./opening/Opening";

export function Notebook() {
  const promptBox = useRef<HTMLDivElement>(null);
  const isPromptInSight = useInSight(promptBox, true);
  const { chapters, leftOut } = useLessonChapters(CHAPTERS);
  return (
    <>
      <a className="skip-link" href="#contents">
        Skip to the chapters
      </a>
      <Masthead />
      <main>
        <Opening promptRef={promptBox} />
        <SelectionBar showsPrompt={!isPromptInSight} />
        <Chapters chapters={chapters} leftOut={leftOut} />
      </main>
      <footer className="colophon">
        Your prompt is run in this browser. The bundled model’s <a href="model/README.md">card</a> lists what
        it was trained on. It is tiny, and what it writes is often wrong. <OfflineStatus />
      </footer>
      <FootBar chapters={chapters} />
    </>
  );
}
