import type { ReactNode } from "react";
import "./wide-table.css";

interface WideTableProps {
  readonly label: string;
  readonly columns: readonly ReactNode[];
  readonly children: ReactNode;
}

/** A table that scrolls sideways on a narrow screen. */
export function WideTable({ label, columns, children }: WideTableProps) {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a region that scrolls must take the keyboard.
    <section className="wide-table" aria-label={label} tabIndex={0}>
      <table>
        <thead>
          <tr>
            {columns.map((column, index) => (
              <th key={index} scope="col">
                {column}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>{children}</tbody>
      </table>
    </section>
  );
}
