/** Markdown's parser takes time that grows with the square of each of these. A stranger's text must not hang the page. */
const MOST_LINES = 2000;
const LONGEST_WORD = 2000;
/** The square root of the sum, over the paragraphs, of the square of each one's count of marks. */
const MOST_MARKS = 1500;
const MOST_TABLE_CELLS = 5000;
const DEEPEST = 24;

const NESTED = new RegExp(
  `^(?:[ \\t]*(?:>|[-+*][ \\t]|\\d{1,9}[.)][ \\t]|\\[\\^[^\\]]{1,99}\\]:)){${DEEPEST}}|^[ \\t>]{${4 * DEEPEST}}`,
);

const countOf = (pattern: RegExp, text: string) => text.match(pattern)?.length ?? 0;

/** Names the limit that a text is past, if any. */
export function pastMarkdownLimit(text: string): string | undefined {
  const lines = text.split(/\r\n?|\n/);
  if (lines.length > MOST_LINES) return `has more than ${MOST_LINES} lines`;
  if (text.split(/\s/).some((word) => word.length > LONGEST_WORD))
    return `has a word of more than ${LONGEST_WORD} characters`;
  if (lines.some((line) => NESTED.test(line))) return `is nested ${DEEPEST} levels deep`;

  const paragraphs = lines.join("\n").split(/\n[ \t]*\n/);
  if (Math.hypot(...paragraphs.map((each) => countOf(/[*_~[\]`<]/g, each))) > MOST_MARKS)
    return "has too many marks in one paragraph";
  // A short row is filled out to the width of the header.
  const cells = paragraphs
    .map((each) => each.split("\n"))
    .map((rows) => rows.length * Math.max(...rows.map((row) => countOf(/\|/g, row))));
  if (cells.reduce((sum, each) => sum + each, 0) > MOST_TABLE_CELLS)
    return `has more than ${MOST_TABLE_CELLS} table cells`;
}
