import { readFileSync } from "node:fs";
import { expect, type Locator } from "@playwright/test";
import Papa from "papaparse";
import { cell, exported, openChapter, openNotebook, promptOf, test } from "./notebook-page";

const [expected] = JSON.parse(readFileSync("src/model/fixtures/bundled.json", "utf8")).cases;
const last = expected.ids.length - 1;

async function table(figure: Locator, chart = 0) {
  const text = (await exported(figure, "CSV", chart)).toString();
  return Papa.parse(text, { header: true, dynamicTyping: true }).data;
}
const column = async (figure: Locator, chart: number) =>
  (await table(figure, chart)).map((row) => Object.values(row)[1] as number);
const rootMeanSquare = (values: number[]) => Math.hypot(...values) / Math.sqrt(values.length);
const formulaResults = async (figure: Locator) =>
  (await figure.locator("annotation").allTextContents()).map((tex) => tex.split("= ").at(-1));

test.beforeEach(async ({ page }) => {
  await openNotebook(page);
  await promptOf(page).fill(expected.text);
});

test("every step of the layer opens, and the predictions are transformers'", async ({ page }) => {
  await openChapter(page, "token");
  const steps = await cell(page, "One layer, step by step");
  await steps.getByRole("radio").first().check();
  for (const name of [
    "Token in",
    "RMSNorm",
    "Q, K, V",
    "RoPE",
    "Attention",
    "Add",
    "RMSNorm",
    "Router",
    "Experts",
    "Add",
  ]) {
    await expect(steps.locator(".caption strong")).toHaveText(name);
    await expect(steps.getByRole("img").first()).toBeVisible();
    await page.keyboard.press("ArrowRight");
  }

  const terms = expected.nextLogits.map(Math.exp);
  const [likeliest] = await column(await cell(page, "The likeliest next tokens"), 0);
  expect(likeliest).toBeCloseTo(Math.max(...terms) / terms.reduce((a, b) => a + b), 3);

  const writing = await cell(page, "The model writes on");
  const written = await writing.locator("mark").textContent();
  expect(written).not.toBe("");
  await writing.getByRole("button", { name: "Add them to the prompt" }).click();
  await expect(promptOf(page)).toHaveValue(expected.text + written);
});

test("loads count transformers' choices, and follow changes to the router", async ({ page }) => {
  await openChapter(page, "routing");
  const { experts } = expected.layers[0];
  const loadsOf = (choices: number[]) =>
    Array.from({ length: 128 }, (_, expert) => choices.filter((chosen) => chosen === expert).length);
  const loads = async () => column(await cell(page, "Load on each expert"), 0);
  expect(await loads()).toEqual(loadsOf(experts.flat()));

  const changes = await cell(page, "What if the router were different?");
  await expect(changes).toContainText(/Decisions that changed0 of/);
  await changes.getByRole("slider", { name: /top-k/ }).fill("2");
  expect(await loads()).toEqual(loadsOf(experts.flatMap((chosen) => chosen.slice(0, 2))));

  const [best] = experts[last];
  await changes.getByRole("button", { name: `Switch off expert ${best}` }).click();
  expect(await loads()).toEqual(
    loadsOf(experts.flatMap((chosen) => chosen.filter((expert) => expert !== best).slice(0, 2))),
  );

  await page.getByRole("button", { name: "Undo them" }).click();
  expect(await loads()).toEqual(loadsOf(experts.flat()));
});

test("a click on a bar selects its expert, and the untrained control routes otherwise", async ({ page }) => {
  await openChapter(page, "routing");
  const bars = (await cell(page, "Load on each expert")).locator("[data-part=rect] rect");
  const { x, width } = await bars.nth(77).boundingBox();
  await page.mouse.click(x + width / 2, (await bars.nth(77).boundingBox()).y - 2);
  await expect(await cell(page, "What the selected expert likes")).toContainText("Expert 77 of layer 0");

  const kinds = await cell(page, "Kinds of text and their experts");
  const trained = await table(kinds);
  await kinds.getByRole("radio", { name: "Untrained control" }).check();
  expect(await table(kinds)).not.toEqual(trained);

  const texts = await cell(page, "Your prompt against a second text");
  await expect(texts).not.toContainText("0.00 bits");
  await texts.getByRole("textbox").fill(expected.text);
  await expect(texts).toContainText("0.00 bits");
});

test("RoPE turns pair 0 by one radian a position, and a shared shift leaves the score alone", async ({
  page,
}) => {
  await openChapter(page, "rope");
  const dials = await cell(page, "A query and a key, pair by pair");
  const angleAt = async (position: string) => {
    await dials.getByRole("slider", { name: "Query’s position" }).fill(position);
    const [pair] = await table(dials);
    return Math.atan2(pair.querySecond, pair.queryFirst);
  };
  const turned = (await angleAt("101")) - (await angleAt("100"));
  expect((turned + 2 * Math.PI) % (2 * Math.PI)).toBeCloseTo(1, 4);

  const shift = await cell(page, "Move both tokens along");
  const [before, after] = (await formulaResults(shift)).map(Number);
  expect(after).toBeCloseTo(before, 3);

  const settings = await cell(page, "Wavelengths, and score against distance");
  const longest = 2 * Math.PI * 10000 ** (15 / 16);
  await settings.getByRole("slider", { name: "YaRN factor" }).fill("4");
  await expect(settings).toContainText(`${Math.round((4 * longest) / 1000)},`);
  await expect(settings).toContainText("1.14×");
});

test("RMSNorm gives an RMS of 1 at any scale that epsilon allows", async ({ page }) => {
  await openChapter(page, "rms-norm");
  const norm = await cell(page, "Before and after");
  await norm.getByRole("checkbox", { name: "Apply gamma" }).uncheck();
  await norm.getByRole("slider", { name: "Outlier added" }).fill("50");
  const [x, y] = [await column(norm, 0), await column(norm, 2)];
  expect(y).toEqual(x.map((value) => expect.closeTo(value / rootMeanSquare(x), 4)));

  const scale = await cell(page, "Scale invariance, and where it ends");
  await scale.getByRole("slider", { name: "Input multiplied by" }).press("End");
  await expect.poll(() => formulaResults(scale)).toEqual(["1.000"]);
  await scale.getByRole("slider", { name: "Input multiplied by" }).press("Home");
  await expect.poll(async () => (await formulaResults(scale))[0]).toMatch(/^0\.00|10\^\{-/);

  const moves = await table(await cell(page, "Bytes moved, apart and fused"));
  const total = (name: string) =>
    moves.filter((move) => move.name === name).reduce((sum, { bytes }) => sum + bytes, 0);
  const [tensor, gamma] = [4 * 128 * expected.ids.length, 4 * 128];
  expect([total("Add, then norm"), total("Fused, keeping the sum")]).toEqual([
    5 * tensor + gamma,
    4 * tensor + gamma,
  ]);
});

test("naive softmax overflows while the stable one holds, and BF16 flips some close calls", async ({
  page,
}) => {
  await openChapter(page, "activations");
  const overflow = await cell(page, "Naive softmax beside the stable one");
  await overflow.getByRole("slider").fill("0");
  await expect(overflow).toContainText("still fits");
  const [, stable] = await formulaResults(overflow);
  await overflow.getByRole("slider").fill("100");
  await expect(overflow).toContainText("overflowed");
  expect(await formulaResults(overflow)).toEqual(["\\text{NaN}", stable]);

  await promptOf(page).fill(JSON.parse(readFileSync("public/model/samples.json", "utf8")).kinds[0].texts[0]);
  const decisions = await table(await cell(page, "Where rounding changes the experts"));
  const median = (flips: boolean) => {
    const margins = decisions.filter((row) => row.flips === flips).map(({ margin }) => margin);
    return margins.sort((a, b) => a - b)[margins.length >> 1];
  };
  expect(median(true)).toBeLessThan(median(false) / 2);
});

test("a figure exports as SVG and PNG, and as a CSV whose text is no formula", async ({ page }) => {
  await promptOf(page).fill("=1+1");
  await openChapter(page, "routing");
  const map = await cell(page, "Tokens and their experts");
  const svg = (await exported(map, "SVG")).toString();
  expect(svg).toMatch(/^<svg xmlns=.*Tokens and their experts.*<path/s);
  expect(svg).not.toContain("var(--");
  expect((await exported(map, "PNG")).subarray(1, 4).toString()).toBe("PNG");
  expect([...new Set((await table(map)).map(({ token }) => token))]).toEqual(["'=", 1, "'+"]);
});
