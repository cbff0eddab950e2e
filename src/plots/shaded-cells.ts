import type * as Plot from "@observablehq/plot";

const SHADES = 8;

/** Where a row or a column starts, as text. Thousands of cells share a few hundred of these. */
function edgesOn(scale: (value: number) => number, side: number): (place: number) => string {
  const known: string[] = [];
  return (place) => (known[place] ??= (scale(place) - side / 2).toFixed(1));
}

/**
 * A heat map's unit cells, centred on (x, y), with `level` from 0 to 1 as the strength of one colour.
 * Plot.cell would make a node for each; this makes one path for each shade, and still follows the theme.
 */
export function shadedCells(
  cells: Iterable<{ x: number; y: number; level: number }>,
  fill: string,
  smallestSide = 0,
): Plot.RenderFunction {
  return (_index, scales, _values, _dimensions, { document }) => {
    const [x, y] = [scales.x, scales.y] as ((value: number) => number)[];
    const side = (step: number) => Math.max(smallestSide, step > 5 ? step - 1 : step);
    const [width, height] = [side(Math.abs(x(1) - x(0))), side(Math.abs(y(1) - y(0)))];
    const box = `h${width.toFixed(2)}v${height.toFixed(2)}h-${width.toFixed(2)}z`;

    const [left, top] = [edgesOn(x, width), edgesOn(y, height)];
    const outlines = Array<string>(SHADES).fill("");
    for (const cell of cells) {
      if (!(cell.level > 0)) continue;
      const shade = Math.min(SHADES, Math.ceil(cell.level * SHADES)) - 1;
      outlines[shade] += `M${left(cell.x)},${top(cell.y)}${box}`;
    }

    const create = (tag: string) => document.createElementNS("http://www.w3.org/2000/svg", tag);
    const group = create("g");
    group.setAttribute("fill", fill);
    for (const [shade, outline] of outlines.entries()) {
      const path = group.appendChild(create("path"));
      path.setAttribute("d", outline);
      path.setAttribute("fill-opacity", String((shade + 1) / SHADES));
    }
    return group;
  };
}
