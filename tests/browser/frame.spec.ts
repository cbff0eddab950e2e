import { expect } from "@playwright/test";
import {
  cell,
  openChapter,
  openEveryChapter,
  openNotebook,
  SERVER_URL,
  settled,
  test,
} from "./notebook-page";

test("a link lands on its chapter, loads no distant one, and a reload returns there", async ({ page }) => {
  await openNotebook(page, `${SERVER_URL}#rms-norm`);
  await settled(page);
  await expect(page.locator("#rms-norm")).toHaveAttribute("data-awake", "true");
  await expect(page.locator("#rms-norm-title")).toBeInViewport();
  await expect(page.locator("#timing .cell")).toHaveCount(0);

  await page.evaluate(() => {
    location.hash = "#timing-workload";
  });
  await expect(page.locator("#timing-workload")).toBeInViewport();
  await expect(page.locator("#timing-workload")).toBeFocused();

  await page.locator("#rope-title").evaluate((title) => title.scrollIntoView());
  await expect.poll(() => page.evaluate(() => history.state?.chapter)).toBe("rope");
  await page.reload();
  await expect(page.locator("#rope")).toHaveAttribute("data-awake", "true");
  await settled(page);
  await expect(page.locator("#rope-title")).toBeInViewport();
});

test("a chapter left behind sleeps at the same height, and wakes up to date", async ({ page }) => {
  await openNotebook(page);
  const first = await openChapter(page, "token");
  await cell(page, "One layer, step by step");
  await settled(page);
  await first.evaluate((section) => {
    new ResizeObserver(() => {
      if (section.dataset.awake === "true") section.dataset.awakeHeight = String(section.offsetHeight);
    }).observe(section);
  });

  await openChapter(page, "activations");
  await expect(first).toHaveAttribute("data-awake", "false");
  const { height } = await first.boundingBox();
  expect(Math.abs(height - Number(await first.getAttribute("data-awake-height")))).toBeLessThan(1);
  await page.locator("#bar-prompt").fill("7");
  await settled(page);

  await openChapter(page, "token");
  await expect(first.locator(".token.selected").first()).toHaveText("7");
});

test("every chapter can be held open, and none fails to load", async ({ page }) => {
  await openNotebook(page);
  await openEveryChapter(page);
  await expect(page.locator(".chapter > .error")).toHaveCount(0);
  await expect(page.locator("#timing .cell").first()).toBeVisible();
});

test("a key just as a chapter falls asleep leaves no figure waiting", async ({ page }) => {
  await openNotebook(page);
  const first = await openChapter(page, "token");
  await settled(page);
  await first.evaluate((section) => {
    const prompt = document.querySelector("#bar-prompt");
    const { set } = Object.getOwnPropertyDescriptor(HTMLTextAreaElement.prototype, "value");
    const measure = section.getBoundingClientRect.bind(section);
    // Its height is read at the moment when it decides to sleep.
    section.getBoundingClientRect = () => {
      queueMicrotask(() => {
        set.call(prompt, "7");
        prompt.dispatchEvent(new Event("input", { bubbles: true }));
      });
      return measure();
    };
    document.querySelector("#activations").scrollIntoView();
  });
  await expect(first).toHaveAttribute("data-awake", "false");
  await expect(page.locator("#prompt")).toHaveValue("7");
  await settled(page);
  await expect(first.locator("[aria-busy=true]")).toHaveCount(0);
});
