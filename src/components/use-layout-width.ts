import { type RefObject, useLayoutEffect, useState } from "react";

/** Charts are laid out for 16 px text and scaled with the page, so they grow on a projector. */
function layoutWidth(element: HTMLElement): number {
  return Math.round(
    (element.clientWidth * 16) / Number.parseFloat(getComputedStyle(document.documentElement).fontSize),
  );
}

/** The room for a chart in an element. It is 0 until measured, and is kept while the element is hidden. */
export function useLayoutWidth(holder: RefObject<HTMLElement | null>): number {
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    const element = holder.current as HTMLElement;
    const observer = new ResizeObserver(() => setWidth((before) => layoutWidth(element) || before));
    observer.observe(element);
    return () => observer.disconnect();
  }, [holder]);
  return width;
}
