import { type RefObject, useEffect, useState } from "react";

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
  return isInSight;
}
