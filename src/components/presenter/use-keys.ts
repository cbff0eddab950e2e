import { useEffect } from "react";
import { stopPresenting } from "../../store/presenting";
import type { Deck } from "./deck";

const STEPS: Record<string, 1 | -1> = { ArrowRight: 1, PageDown: 1, ArrowLeft: -1, PageUp: -1 };
const USES_ARROWS = "input:not([type=checkbox]), select, textarea, [contenteditable], [role=listbox]";

/** A control keeps its arrow keys until Escape leaves it. A remote's Page keys always turn the slide. */
export function useKeys(target: Window | undefined, step: Deck["step"]): void {
  useEffect(() => {
    if (!target) return;
    const listening = new AbortController();
    const turn = (event: KeyboardEvent) => {
      const by = STEPS[event.key];
      if (!by || event.altKey || event.ctrlKey || event.metaKey || event.shiftKey) return;
      event.preventDefault();
      event.stopPropagation();
      step(by);
    };
    const onKey = (event: KeyboardEvent) => {
      if (event.defaultPrevented) return;
      const control = (event.target as HTMLElement).closest?.<HTMLElement>(USES_ARROWS);
      if (event.key !== "Escape") return control ? undefined : turn(event);
      if (control) return control.blur();
      if (target === window && !document.querySelector("[data-on-stage] [aria-expanded=true]"))
        stopPresenting();
    };
    const { signal } = listening;
    target.addEventListener("keydown", (event) => event.key.startsWith("Page") && turn(event), {
      signal,
      capture: true,
    });
    target.addEventListener("keydown", onKey, { signal });
    return () => listening.abort();
  }, [target, step]);
}
