import type { DrawnChart } from "../cell-context";

const PADDING = 16;
const LINE_HEIGHT = 20;
const INHERITED = ["fill", "stroke", "font-family", "font-size"];

function create(tag: string, attributes: Record<string, string | number>, text?: string): SVGElement {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  if (text) element.textContent = text;
  return element;
}

/** Outside the page there is no theme, so each colour and font is written onto its element. */
function withResolvedStyles(svg: SVGSVGElement): SVGSVGElement {
  const copy = svg.cloneNode(true) as SVGSVGElement;
  const copies = [copy, ...copy.querySelectorAll<SVGElement>("*")];
  for (const [index, original] of [svg, ...svg.querySelectorAll<SVGElement>("*")].entries()) {
    const style = getComputedStyle(original);
    for (const name of INHERITED) {
      if (index > 0 && !original.hasAttribute(name) && !original.style.getPropertyValue(name)) continue;
      copies[index].style.removeProperty(name);
      copies[index].setAttribute(name, style.getPropertyValue(name));
    }
  }
  for (const part of copy.querySelectorAll("style, [data-part=tip]")) part.remove();
  return copy;
}

/** The chart with its title and key, as a file that looks the same anywhere. */
export function standaloneSvg(
  { chart, svg }: DrawnChart,
  title: string,
): { text: string; width: number; height: number } {
  const { key = [] } = chart;
  const plot = svg.viewBox.baseVal;
  const top = PADDING + 1.5 * LINE_HEIGHT;
  const [width, height] = [plot.width + 2 * PADDING, top + plot.height + key.length * LINE_HEIGHT + PADDING];

  const probe = svg.appendChild(create("g", {}));
  const resolve = (color: string) => {
    probe.setAttribute("fill", color);
    return getComputedStyle(probe).fill;
  };
  const font = { "font-family": getComputedStyle(svg).fontFamily, fill: resolve("var(--ink)") };
  const root = create("svg", { width, height, viewBox: `0 0 ${width} ${height}` });
  root.append(create("rect", { width, height, fill: resolve("var(--surface)") }));
  root.append(
    create("text", { x: PADDING, y: PADDING + 12, "font-size": 14, "font-weight": 600, ...font }, title),
  );
  for (const [line, { label, color, shape = "square" }] of key.entries()) {
    const y = top + plot.height + (line + 0.5) * LINE_HEIGHT;
    const stroke = {
      stroke: resolve(color),
      "stroke-width": shape === "square" ? 10 : 2,
      "stroke-dasharray": shape === "dashed" ? "4 3" : "none",
    };
    root.append(create("line", { x1: PADDING, x2: PADDING + 12, y1: y, y2: y, ...stroke }));
    root.append(create("text", { x: PADDING + 18, y: y + 4, "font-size": 12, ...font }, label));
  }
  probe.remove();

  const copy = root.appendChild(withResolvedStyles(svg));
  copy.setAttribute("x", String(PADDING));
  copy.setAttribute("y", String(top));
  copy.setAttribute("overflow", "visible");
  return { text: new XMLSerializer().serializeToString(root), width, height };
}
