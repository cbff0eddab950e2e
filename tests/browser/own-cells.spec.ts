import { once } from "node:events";
import { readFileSync } from "node:fs";
import type { AddressInfo } from "node:net";
import { serve } from "@hono/node-server";
import { serveStatic } from "@hono/node-server/serve-static";
import { expect, type Locator } from "@playwright/test";
import { Hono } from "hono";
import { EXAMPLE_CELLS } from "../../src/chapters/cells/examples";
import { INSECURE_HOST } from "../support/chromium";
import { NOTHING_REACHED, probeOf, startListener } from "../support/sandbox-probe";
import { openChapter, openNotebook, promptOf, test } from "./notebook-page";
import { addCell, barOf, cellsOf, editKernel, resultOf, run, write } from "./own-code";

const [first, second] = JSON.parse(readFileSync("src/model/fixtures/bundled.json", "utf8")).cases;

/** An SVG that is not well formed, or a raster that is missing, has next to no colours. */
function coloursIn(image: Locator): Promise<number> {
  return image.evaluate(async (picture: HTMLImageElement) => {
    await picture.decode();
    const context = new OffscreenCanvas(picture.width, picture.height).getContext("2d");
    context.drawImage(picture, 0, 0);
    const { data } = context.getImageData(0, 0, picture.width, picture.height);
    return new Set(new Uint32Array(data.buffer).filter((pixel) => pixel >>> 24 === 255)).size;
  });
}

test("a cell sees the trace that transformers gives, and follows the prompt, selection and kernels", async ({
  page,
}) => {
  await openNotebook(page);
  const chapter = await openChapter(page, "cells");
  await addCell(
    chapter,
    "export const chosen = choices.filter((c) => c.layer === selection.layer && c.token === selection.token);",
  );
  const experts = await addCell(chapter, 'chosen.map(({ expert }) => expert).join(" ")');
  const silu = await addCell(
    chapter,
    "const x = kernels.createMatrix(1, 1, [1]);\nkernels.silu(x, x);\nx.data[0].toFixed(3)",
  );

  for (const { text, layers } of [first, second]) {
    await promptOf(page).fill(text);
    await chapter.scrollIntoViewIfNeeded();
    await expect(resultOf(experts)).toHaveText(layers[0].experts.at(-1).join(" "));
  }
  await barOf(page).getByLabel("Layer").selectOption("1");
  await expect(resultOf(experts)).toHaveText(second.layers[1].experts.at(-1).join(" "));

  await expect(resultOf(silu)).toHaveText("0.731");
  await editKernel(chapter, "silu.ts", "export function silu(out) { out.data.fill(0.25); }");
  await expect(resultOf(silu)).toHaveText("0.250");
});

test("each example runs, and its charts are pictures", async ({ page }) => {
  await openNotebook(page);
  const chapter = await openChapter(page, "cells");
  for (const [index, { name }] of EXAMPLE_CELLS.entries()) {
    await chapter.getByRole("button", { name }).click();
    await expect(resultOf(cellsOf(chapter).nth(index)).locator("figure, table"), name).toBeVisible();
  }
  expect(await coloursIn(chapter.getByRole("img", { name: /^Chart of weight/ }))).toBeGreaterThan(0);
  expect(await coloursIn(chapter.getByRole("img", { name: "Chart of Token by Channel" }))).toBeGreaterThan(
    50,
  );
});

test("an error points to its line, and an endless loop stops only its own cell", async ({ page }) => {
  await openNotebook(page);
  const chapter = await openChapter(page, "cells");
  const cell = await addCell(chapter, 'type A = number;\nconsole.log("so far");\nconst a: A = missing;');
  await expect(cell.getByRole("alert")).toContainText("Line 3: ReferenceError: missing is not defined");
  await expect(cell.locator(".error-line")).toHaveText("const a: A = missing;");
  await expect(cell.locator(".printed")).toHaveText("so far");
  await run(cell, "const a = 1;\nconst a = 2;\na");
  await expect(cell.getByRole("alert")).toContainText("Line 2: SyntaxError");

  await run(cell, "while (true) {}");
  const next = await addCell(chapter, "prompt");
  await expect(cell.getByRole("alert")).toContainText("Stopped after 5 s");
  await barOf(page).getByLabel("Edit the prompt").fill("Still alive");
  await expect(resultOf(next)).toHaveText("Still alive");
  await expect(cell).toContainText("It will not run again until you press Run");
  await expect(page.locator("iframe[sandbox]")).toHaveCount(1);
});

test("cells are added, moved and deleted, and each step is undone", async ({ page }) => {
  await openNotebook(page);
  const chapter = await openChapter(page, "rope");
  for (const name of ["One", "Two", "Three"]) await addCell(chapter, `## ${name}`, "text");
  const headings = cellsOf(chapter).getByRole("heading");
  const press = (name: string, button: string) =>
    cellsOf(chapter)
      .filter({ hasText: name })
      .getByRole("button", { name: button, exact: true })
      .press("Enter");

  await press("One", "Move down");
  await page.keyboard.press("Enter");
  await expect(headings).toHaveText(["Two", "Three", "One"]);
  await press("Three", "Delete");
  await expect(headings).toHaveText(["Two", "One"]);
  await chapter.getByRole("button", { name: "Undo delete cell" }).click();
  await expect(headings).toHaveText(["Two", "Three", "One"]);
  await page.keyboard.press("ControlOrMeta+z");
  await expect(headings).toHaveText(["Two", "One", "Three"]);
  await page.keyboard.press("ControlOrMeta+Shift+z");

  await press("Two", "Move to…");
  await chapter.getByLabel("To the end of").selectOption("RMSNorm");
  await press("Two", "Move");
  await expect(headings).toHaveText(["Three", "One"]);
  await expect(cellsOf(await openChapter(page, "rms-norm")).getByRole("heading")).toHaveText(["Two"]);
});

test("neither code, a chart nor Markdown reaches the network or storage", async ({ page }) => {
  const listener = await startListener();
  try {
    await openNotebook(page);
    await page.evaluate((url) => fetch(`${url}/from-the-page`), listener.url);
    const chapter = await openChapter(page, "cells");
    await expect(resultOf(await addCell(chapter, probeOf(listener.url)))).toHaveText(NOTHING_REACHED);

    const chart = await addCell(chapter, `Plot.image([0], { x: 0, y: 0, src: "${listener.url}/chart.png" })`);
    await resultOf(chart)
      .getByRole("img")
      .evaluate((image: HTMLImageElement) => image.decode());
    const html = `<img src="${listener.url}/html.png">`;
    const note = await addCell(chapter, `![A picture](${listener.url}/markdown.png) ${html}`, "text");
    await expect(note).toContainText(`A picture ${html}`);

    await note.getByRole("button", { name: "Edit" }).click();
    await write(note, "> ".repeat(20_000));
    await note.getByRole("button", { name: "Done" }).click();
    await expect(note).toContainText("shown as plain text");
    expect(listener.requests).toEqual(["/from-the-page"]);
  } finally {
    listener.close();
  }
});

test("kernels and cells run on a plain-http address, under a sub-path of a static host", async ({ page }) => {
  const files = serveStatic({ root: "dist/site", rewriteRequestPath: (path) => path.replace("/course", "") });
  const host = serve({ fetch: new Hono().get("/course/*", files).fetch, port: 0, hostname: "127.0.0.1" });
  await once(host, "listening");
  try {
    await openNotebook(page, `http://${INSECURE_HOST}:${(host.address() as AddressInfo).port}/course/`);
    expect(await page.evaluate(() => isSecureContext)).toBe(false);
    const chapter = await openChapter(page, "cells");
    const silu = await editKernel(chapter, "silu.ts", "export function silu(out) { out.data.fill(0); }");
    await expect(silu).toContainText("Your edits change the predictions");
    await expect(resultOf(await addCell(chapter, 'Math.max(...tensor("mlpOut").data)'))).toHaveText("0");
  } finally {
    host.close();
  }
});
