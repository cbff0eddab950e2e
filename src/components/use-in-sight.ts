import { type RefObject, useEffect, useState } from "react";
import { create } from "zustand";

/** Set while a report is made, which needs the figures that wait to be seen. */
export const useAllInSight = create(() => false);

export function useInSight(element: RefObject<Element | null>, atFirst = false): boolean {
  const [isInSight, setInSight] = useState(atFirst);
  useEffect(() => {
    if (!element.current) return;
    const observer = new IntersectionObserver((entries) =>
      setInSight(entries[entries.length - 1].isIntersecting),
    );
    observer.observe(element.current);
    return () => observer.disconnect();
  }, [element]);
  return useAllInSight() || isInSight;
}
