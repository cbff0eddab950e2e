/** Checks that know nothing of any one chapter. Each returns its findings, so an empty list is a pass. */
import { AxeBuilder } from "@axe-core/playwright";
import type { Page } from "@playwright/test";

export async function seriousFindings(page: Page, within = "body", onlyRules?: string[]): Promise<string[]> {
  const axe = new AxeBuilder({ page })
    .options({ resultTypes: ["violations"], iframes: false })
    .setLegacyMode()
    .include(within);
  const { violations } = await (onlyRules ? axe.withRules(onlyRules) : axe).analyze();
  return violations
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .flatMap(({ id, nodes }) =>
      nodes.map(({ html, failureSummary }) => `${id}: ${html.slice(0, 160)} ${failureSummary.slice(0, 260)}`),
    );
}

/** Defines `nameOf` in the page, which says where an element is. */
export async function prepareAudits(page: Page): Promise<void> {
  await page.evaluate(() => {
    globalThis.nameOf = (element: Element) =>
      [
        element.closest(".chapter")?.id,
        element.closest("[data-figure]")?.getAttribute("data-figure"),
        element.outerHTML.slice(0, 120),
      ]
        .filter(Boolean)
        .join(" › ");
  });
}

export function picturesWithoutWords(page: Page): Promise<string[]> {
  return page.evaluate(() =>
    [...document.querySelectorAll("svg, canvas, img")]
      .filter((picture) => picture.checkVisibility() && !picture.closest('[aria-hidden="true"], [alt=""]'))
      .filter((picture) => {
        const named = picture.closest("[role=img], img, button, a");
        const name =
          named?.getAttribute("aria-label") ??
          named?.getAttribute("alt") ??
          named?.closest("button, a")?.textContent;
        const words = `${name ?? ""} ${picture.getAttribute("aria-description") ?? ""}`;
        const isChart = picture.matches(".plot");
        return (
          !name?.trim() ||
          /undefined|\[object/.test(words) ||
          (isChart && !picture.hasAttribute("aria-description"))
        );
      })
      .map(nameOf),
  );
}

/** Elements that stick out of the window, other than inside a box that scrolls or clips. */
export function sidewaysOverflow(page: Page): Promise<string[]> {
  return page.evaluate(() => {
    const { clientWidth, scrollWidth } = document.documentElement;
    if (scrollWidth <= clientWidth) return [];
    const isHeld = (element: Element) =>
      element !== document.body &&
      (getComputedStyle(element.parentElement).overflowX !== "visible" || isHeld(element.parentElement));
    const sticksOut = (element: Element) => element.getBoundingClientRect().right > clientWidth + 0.5;
    const culprits = [...document.body.querySelectorAll("*")].filter(
      (element) => sticksOut(element) && !sticksOut(element.parentElement) && !isHeld(element),
    );
    return [`The page is ${scrollWidth} px wide`, ...culprits.slice(0, 20).map(nameOf)];
  });
}

/** Presses Tab all the way down the page. Every control must be reached, and be seen to have the focus. */
export async function keyboardFindings(page: Page): Promise<string[]> {
  const walk = await page.evaluateHandle(() => {
    const controls = [
      ...document.querySelectorAll<HTMLElement>(
        "a[href], button, input, select, textarea, summary, [contenteditable=true], [tabindex='0'], [role=button], [role=slider]",
      ),
    ].filter(
      (control) => control.checkVisibility({ visibilityProperty: true }) && !control.matches(":disabled"),
    );
    const end = document.body.appendChild(document.createElement("button"));
    const [reached, findings] = [new Set<Element>(), new Set<string>()];

    function note({ key }: KeyboardEvent) {
      const control = document.activeElement as HTMLElement;
      if (key !== "Tab" || reached.has(end)) return;
      reached.add(control);
      // A radio button's ring is on its label, and an editor's is on its frame.
      const isRinged = [
        control,
        control.nextElementSibling,
        control.closest(".cm-editor"),
        control.parentElement,
      ].some((each) => each && getComputedStyle(each).outlineStyle !== "none");
      if (!isRinged && !control.matches(".cm-content, body"))
        findings.add(`No focus ring: ${nameOf(control)}`);
    }
    addEventListener("keyup", note);
    controls[0].focus();
    reached.add(controls[0]);

    return {
      mostPresses: 2 * controls.length,
      isOver: () => reached.has(end),
      finish() {
        removeEventListener("keyup", note);
        end.remove();
        if (!reached.has(end)) return [`Tab is trapped at ${nameOf(document.activeElement)}`];
        // The arrow keys move within a group, so Tab need reach only one of it.
        const groupOf = (control: Element) =>
          control.matches("[type=radio], [tabindex='-1']")
            ? (control.closest("[role=radiogroup], [role=tablist], [role=toolbar], [role=grid], fieldset") ??
              control)
            : control;
        const groups = new Set([...reached].map(groupOf));
        const missed = controls.filter(
          (control) =>
            control.checkVisibility({ visibilityProperty: true }) &&
            !control.matches(":disabled") &&
            !groups.has(groupOf(control)),
        );
        return [...findings, ...missed.map((control) => `Not reached: ${nameOf(control)}`)];
      },
    };
  });

  const mostPresses = await walk.evaluate((state) => state.mostPresses);
  for (let presses = 0; presses < mostPresses; presses++) {
    await page.keyboard.press("Tab");
    if (presses % 10 === 0 && (await walk.evaluate((state) => state.isOver()))) break;
  }
  return walk.evaluate((state) => state.finish());
}

/** What React makes clickable but cannot take the focus. A chart may be, since `unmirroredPicks` covers it. */
export function pointerOnlyControls(page: Page): Promise<string[]> {
  return page.evaluate(() => {
    const focusable = "a[href], button, input, select, textarea, summary, [tabindex='0']";
    return [...document.querySelectorAll("#root *")]
      .filter((element) => {
        const props = element[Object.keys(element).find((key) => key.startsWith("__reactProps"))];
        return props?.onClick || props?.onPointerDown || props?.onMouseDown || props?.onDoubleClick;
      })
      .filter((element) => element.checkVisibility() && !element.closest(`${focusable}, .chart`))
      .filter((element) => !element.querySelector(focusable))
      .map(nameOf);
  });
}

/** Whatever a click on a chart chooses, a control must show too, since that is where the keyboard chooses it. */
export async function unmirroredPicks(page: Page): Promise<string[]> {
  return page.evaluate(async () => {
    const settings = () =>
      JSON.stringify([
        ...[...document.querySelectorAll("select, input")].map((input: HTMLInputElement) => [
          input.value,
          input.checked,
        ]),
        ...[...document.querySelectorAll("[aria-selected], [aria-pressed]")].map(
          (each) => each.ariaSelected ?? each.ariaPressed,
        ),
      ]);
    async function changesAControl(chart: Element): Promise<boolean> {
      for (const [across, down] of [
        [0.4, 0.35],
        [0.85, 0.7],
        [0.2, 0.2],
        [0.6, 0.55],
      ]) {
        const { left, top, width, height } = chart.getBoundingClientRect();
        const before = settings();
        chart.dispatchEvent(
          new MouseEvent("click", {
            bubbles: true,
            clientX: left + across * width,
            clientY: top + down * height,
          }),
        );
        await new Promise((resolve) => setTimeout(resolve));
        if (settings() !== before) return true;
      }
      return false;
    }
    const findings = [];
    for (const chart of document.querySelectorAll(".pickable"))
      if (chart.checkVisibility() && !(await changesAControl(chart))) findings.push(nameOf(chart));
    return findings;
  });
}

/** Steps every stepper, and lists whatever then moves or is styled to. */
export function motion(page: Page): Promise<string[]> {
  return page.evaluate(async () => {
    const moving = new Set<Element>();
    for (const button of document.querySelectorAll<HTMLElement>(".step-buttons > :last-child")) {
      for (let step = 0; step < 4; step++) {
        button.click();
        await new Promise(requestAnimationFrame);
        for (const { effect } of document.getAnimations())
          if (effect.getComputedTiming().duration > 0) moving.add((effect as KeyframeEffect).target);
      }
    }
    for (const element of document.querySelectorAll("html, body *:not(.katex *, .code *)")) {
      const { transitionDuration, animationName, scrollBehavior } = getComputedStyle(element);
      if (/[1-9]/.test(transitionDuration) || animationName !== "none" || scrollBehavior === "smooth")
        moving.add(element);
    }
    return [...moving].slice(0, 20).map(nameOf);
  });
}
