import katex from "katex";
import { useLayoutEffect, useRef } from "react";
import "katex/dist/katex.min.css";

/** Live formulas, which wrap on a narrow screen. They hold numbers only: a reader's text never becomes TeX. */
export function Formula({ parts }: { parts: readonly string[] }) {
  const holder = useRef<HTMLDivElement>(null);
  const source = parts.join("\n");
  useLayoutEffect(() => {
    const lines = source.split("\n").map((part) => {
      const line = document.createElement("div");
      katex.render(`\\displaystyle ${part}`, line);
      return line;
    });
    holder.current?.replaceChildren(...lines);
  }, [source]);
  return <div className="formula" ref={holder} />;
}
