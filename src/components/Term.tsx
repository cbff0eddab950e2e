import { type MouseEvent, type ReactNode, useId, useRef, useState } from "react";
import { flushSync } from "react-dom";
import { GLOSSARY, type TermId, termAnchor } from "../glossary/terms";

const GAP = 8;

/** Under the word where there is room, over it where there is not, and never off the side. */
function placeBeside(card: HTMLElement, word: DOMRect): void {
  const { width, height } = card.getBoundingClientRect();
  const { clientWidth, clientHeight } = document.documentElement;
  const left = Math.max(GAP, Math.min(word.left, clientWidth - width - GAP));
  const top = word.bottom + GAP + height > clientHeight ? word.top - GAP - height : word.bottom + GAP;
  card.style.translate = `${Math.round(left + scrollX)}px ${Math.round(top + scrollY)}px`;
}

/**
 * A word from the glossary. A click, a tap or Enter shows its meaning without losing the reader's place.
 * It is a link and not a button so that it wraps like the text around it.
 */
export function Term({ id, children }: { id: TermId; children: ReactNode }) {
  const card = useRef<HTMLSpanElement>(null);
  const [isOpen, setOpen] = useState(false);
  const wasOpenAtPress = useRef(false);
  const cardId = useId();
  const { name, definition } = GLOSSARY[id];
  const href = `#${termAnchor(id)}`;
  const close = () => card.current?.hidePopover?.();

  function toggle(event: MouseEvent<HTMLElement>) {
    const element = card.current;
    if (!element?.showPopover || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    // A press outside the card has already closed it by the time of its click.
    const shouldClose = event.detail > 0 ? wasOpenAtPress.current : isOpen;
    if (shouldClose) return close();
    // The card is empty while closed, so that the prose copies as it reads. Fill it before measuring it.
    flushSync(() => setOpen(true));
    element.showPopover();
    placeBeside(element, event.currentTarget.getBoundingClientRect());
  }

  return (
    // biome-ignore lint/a11y/noStaticElementInteractions: it only notices the keyboard moving on.
    <span
      onBlur={({ currentTarget, relatedTarget }) => {
        if (relatedTarget && !currentTarget.contains(relatedTarget)) close();
      }}
    >
      <a
        className="term"
        href={href}
        aria-expanded={isOpen}
        aria-controls={cardId}
        onPointerDown={() => {
          wasOpenAtPress.current = isOpen;
        }}
        onClick={toggle}
      >
        {children}
      </a>
      <span
        ref={card}
        id={cardId}
        className="term-card"
        popover="auto"
        role="note"
        onToggle={({ newState }) => setOpen(newState === "open")}
      >
        {isOpen && (
          <>
            <strong>{name}.</strong> {definition}{" "}
            <a href={href} onClick={close}>
              Glossary
            </a>
          </>
        )}
      </span>
    </span>
  );
}
