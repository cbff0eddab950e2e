import { expect } from "@playwright/test";
import { openChapter, openNotebook, settled, test } from "./notebook-page";

async function openYarn(page) {
  await openNotebook(page);
  const chapter = await openChapter(page, "rope");
  await settled(page);
  const term = chapter.getByRole("link", { name: "YaRN", exact: true });
  await term.press("Enter");
  return { chapter, term, card: chapter.getByRole("note") };
}

async function expectBeside(card, term) {
  const gap = async () => {
    const [box, word] = [await card.boundingBox(), await term.boundingBox()];
    return Math.max(box.y - word.y - word.height, word.y - box.y - box.height);
  };
  await expect.poll(async () => Math.abs((await gap()) - 8)).toBeLessThan(2);
  await expect(card).toBeInViewport({ ratio: 1 });
}

test("a term opens its meaning in place, by keyboard, and leads to the glossary", async ({ page }) => {
  const { term, card } = await openYarn(page);
  await expect(card).toContainText("A way to stretch RoPE");
  await expectBeside(card, term);
  await page.keyboard.press("Escape");
  await expect(term).toHaveAttribute("aria-expanded", "false");

  for (const key of ["Enter", "Tab", "Enter"]) await page.keyboard.press(key);
  await expect(page.locator("#glossary-yarn")).toBeInViewport();
  await page.getByLabel("Find a term").fill("systolic");
  await expect(page.locator(".glossary dt").filter({ hasText: "Systolic array" })).toBeVisible();
  await expect(page.locator("#glossary-yarn")).toHaveCount(0);
});

test("the meaning stays by its word when the page grows above it, and on a phone", async ({ page }) => {
  const { chapter, term, card } = await openYarn(page);
  await expectBeside(card, term);
  // As when a figure further up is drawn late.
  await chapter.evaluate((section) => {
    section.style.paddingTop = "2000px";
  });
  await term.scrollIntoViewIfNeeded();
  await expectBeside(card, term);

  await page.setViewportSize({ width: 375, height: 667 });
  await expect(async () => {
    await term.evaluate((word) => word.scrollIntoView({ block: "end" }));
    await expect(card).toBeInViewport({ ratio: 1, timeout: 1000 });
  }).toPass();
  await expectBeside(card, term);
});
