import { once } from "node:events";
import { readFileSync } from "node:fs";
import type { AddressInfo } from "node:net";
import { serve } from "@hono/node-server";
import { serveStatic } from "@hono/node-server/serve-static";
import { expect, type Locator, type Page } from "@playwright/test";
import { Hono } from "hono";
import Papa from "papaparse";
import { test as base, cell, exported } from "./notebook-page";

/** `staticUrl` is the built site as plain files: no runs API, and no headers for shared memory. */
export const test = base.extend<{ staticUrl: string }>({
  // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this pattern.
  staticUrl: async ({}, use) => {
    const { fetch } = new Hono().get("*", serveStatic({ root: "dist/site" }));
    const host = serve({ fetch, port: 0, hostname: "127.0.0.1" });
    await once(host, "listening");
    await use(`http://127.0.0.1:${(host.address() as AddressInfo).port}/`);
    host.close();
  },
});

/** Opens a chapter by its link, and returns a way to reach its figures. */
export async function openAt(page: Page, url: string, id: string) {
  await page.goto(new URL(`#${id}`, url).href);
  await expect(page.locator(`#${id}`)).toHaveAttribute("data-awake", "true");
  return (title: string) => cell(page, title);
}

export async function choose(figure: Locator, group: string, option: string): Promise<void> {
  await figure
    .getByRole("radiogroup", { name: group, exact: true })
    .getByRole("radio", { name: option, exact: true })
    .check();
}

/** Presses a button that starts timings, and waits until they are over. */
export async function runToEnd(figure: Locator, name = "Run"): Promise<void> {
  const button = figure.getByRole("button", { name, exact: true });
  await button.click();
  await expect(button).toBeVisible({ timeout: 100_000 });
}

/** The data behind one of a figure's charts. */
export async function rowsOf(figure: Locator, chart = 0) {
  const text = (await exported(figure, "CSV", chart)).toString();
  return Papa.parse(text, { header: true, dynamicTyping: true, skipEmptyLines: true }).data;
}

export const readout = (figure: Locator, label: string) =>
  figure.locator(".readouts > div", { has: figure.page().getByText(label, { exact: true }) }).locator("dd");

/** The first run in the site's own file that has these settings. */
export function recordedRun(kernel: string, settings: object) {
  const { runs } = JSON.parse(readFileSync(`public/runs/sweeps/${kernel}.json`, "utf8"));
  const wanted = Object.entries({ dtype: "bfloat16", cores: 2, ...settings });
  return runs.find(({ workload }) => wanted.every(([name, value]) => workload[name] === value));
}
