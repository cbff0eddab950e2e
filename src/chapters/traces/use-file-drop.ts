import { type RefObject, useEffect, useState } from "react";

/** Takes files dropped anywhere in the chapter around `inside`. Returns whether some are being held over it. */
export function useFileDrop(inside: RefObject<Element | null>, onDrop: (files: File[]) => void): boolean {
  const [isOver, setOver] = useState(false);
  useEffect(() => {
    const chapter = inside.current?.closest<HTMLElement>(".chapter");
    function follow(event: DragEvent) {
      if (!event.dataTransfer?.types.includes("Files")) return;
      // Left alone, the browser would leave the notebook to show the file.
      event.preventDefault();
      event.stopPropagation();
      setOver(event.type === "dragover");
      if (event.type === "drop") onDrop([...event.dataTransfer.files]);
    }
    const leaving = new AbortController();
    for (const type of ["dragover", "dragleave", "drop"] as const)
      chapter?.addEventListener(type, follow, { signal: leaving.signal });
    return () => leaving.abort();
  }, [inside, onDrop]);
  return isOver;
}
