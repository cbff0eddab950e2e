import type { DrawnChart } from "../cell-context";
import { csvOf } from "./csv";
import { standaloneSvg } from "./standalone-svg";

const PNG_SCALE = 2;

export async function svg(drawn: DrawnChart, title: string): Promise<Blob> {
  return new Blob([standaloneSvg(drawn, title).text], { type: "image/svg+xml" });
}

export async function png(drawn: DrawnChart, title: string): Promise<Blob> {
  const { text, width, height } = standaloneSvg(drawn, title);
  const image = new Image();
  image.src = `data:image/svg+xml,${encodeURIComponent(text)}`;
  await image.decode();
  const canvas = new OffscreenCanvas(PNG_SCALE * width, PNG_SCALE * height);
  canvas.getContext("2d")?.drawImage(image, 0, 0, canvas.width, canvas.height);
  return canvas.convertToBlob();
}

/** Excel needs the byte order mark to read UTF-8. */
export async function csv({ chart }: DrawnChart): Promise<Blob> {
  return new Blob(["\uFEFF", csvOf(chart.rows)], { type: "text/csv" });
}
