import { expect, type Locator, type Page } from "@playwright/test";
import Papa from "papaparse";
import { cell, exported, openChapter } from "./notebook-page";

/** Chooses a file in the chapter on traces, as the file picker would. */
export async function chooseTrace(page: Page, name: string, content: string | Uint8Array): Promise<void> {
  const chapter = await openChapter(page, "traces");
  const file = { name, mimeType: "application/octet-stream", buffer: Buffer.from(content) };
  await chapter.locator("input[type=file]").setInputFiles(file);
}

/** The cell that says how the trace was understood, once it shows the one called `name`. */
export async function understood(page: Page, name: string): Promise<Locator> {
  const found = await cell(page, "How it was understood");
  await expect(found.locator("strong").first()).toHaveText(name);
  return found;
}

/** The headline number that has this label. */
export function readout(figure: Locator, label: string): Locator {
  return figure
    .locator(".readouts > div", { has: figure.page().getByText(label, { exact: true }) })
    .locator("dd");
}

export async function tableOf(figure: Locator, chart = 0) {
  const text = (await exported(figure, "CSV", chart)).toString();
  return Papa.parse<Record<string, number | string>>(text, { header: true, dynamicTyping: true }).data;
}

export async function loadsShown(page: Page): Promise<number[]> {
  return (await tableOf(await cell(page, "One layer’s load"))).map(({ Load }) => Number(Load));
}
