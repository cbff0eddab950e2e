import { Highlight } from "prism-react-renderer";
import { memo } from "react";

const COLOURED_BY_CSS = { plain: {}, styles: [] };

interface CodeProps {
  readonly code: string;
  readonly language?: "typescript" | "python";
  /** Counted from 1. */
  readonly litLine?: number;
}

export const Code = memo(function Code({ code, language = "typescript", litLine }: CodeProps) {
  return (
    <Highlight code={code.trimEnd()} language={language} theme={COLOURED_BY_CSS}>
      {({ tokens }) => (
        // biome-ignore lint/a11y/noNoninteractiveTabindex: a region that scrolls must take the keyboard.
        <pre className="code" tabIndex={0}>
          <code>
            {tokens.map((line, index) => (
              <span key={index} className={index + 1 === litLine ? "line lit" : "line"}>
                {line.map(({ types, content }, column) => (
                  <span key={column} className={types.map((type) => `code-${type}`).join(" ")}>
                    {content}
                  </span>
                ))}
              </span>
            ))}
          </code>
        </pre>
      )}
    </Highlight>
  );
});
