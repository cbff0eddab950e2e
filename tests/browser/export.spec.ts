import { expect } from "@playwright/test";
import Papa from "papaparse";
import { openEveryChapter, openNotebook, settled, test } from "./notebook-page";

/** Presses a cell's export buttons, and reads what each would save. Hundreds of real downloads would be slow. */
async function saveEveryChart(cell: Element) {
  const menu = cell.querySelector(".export");
  const toggleMenu = async () => {
    menu.querySelector("button").click();
    await new Promise((resolve) => setTimeout(resolve));
  };
  const save = (button: HTMLElement) =>
    new Promise<Blob>((resolve) => {
      HTMLAnchorElement.prototype.click = () => {};
      URL.createObjectURL = (blob: Blob) => {
        resolve(blob);
        return "";
      };
      button.click();
    });

  await toggleMenu();
  const charts = [];
  for (const row of menu.querySelectorAll("li")) {
    const [svg, png, csv] = row.querySelectorAll("button");
    const text = await (await save(svg)).text();
    const { width, height } = await createImageBitmap(await save(png));
    const picture = new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
    charts.push({
      name: `${cell.querySelector("h3").textContent}: ${row.firstChild.textContent}`,
      unportable: text.match(/.{0,40}(var\(--|color\(srgb|color-mix|="NaN)/)?.[0],
      scales: [
        width / Number(picture.getAttribute("width")),
        height / Number(picture.getAttribute("height")),
      ],
      // A chart of timings is empty until the reader starts them.
      hasData: !text.includes("It has no data"),
      csv: await (await save(csv)).text(),
    });
  }
  await toggleMenu();
  return { charts, drawn: cell.querySelectorAll("svg.plot").length };
}

test("every chart in the notebook exports as SVG and PNG, and its data as CSV", async ({ page }) => {
  await openNotebook(page);
  await openEveryChapter(page);
  await settled(page);
  const cells = await page.locator(".cell:has(svg.plot)").all();
  expect(cells.length).toBeGreaterThan(40);
  await expect(page.locator("svg.plot:not(.cell svg)")).toHaveCount(0);
  for (const cell of cells) {
    const { charts, drawn } = await cell.evaluate(saveEveryChart);
    expect.soft(charts.length, charts[0]?.name).toBe(drawn);
    for (const { name, unportable, scales, hasData, csv } of charts) {
      const { data, errors } = Papa.parse<string[]>(csv, { delimiter: "," });
      const formulas = data.flat().filter((text) => /^[=+@-]/.test(text) && !/^-(\d|Infinity)/.test(text));
      expect
        .soft({ unportable, scales, errors, formulas, hasRows: data.length > 1 }, name)
        .toEqual({ scales: [2, 2], errors: [], formulas: [], hasRows: hasData });
    }
  }
});
