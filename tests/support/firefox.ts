import { existsSync } from "node:fs";
import { onPath } from "./on-path";

const ELSEWHERE = [
  "/Applications/Firefox.app/Contents/MacOS/firefox",
  "C:\\Program Files\\Mozilla Firefox\\firefox.exe",
];

/** The browser named by FIREFOX, or an installed one. */
export function installedFirefox(): string | undefined {
  return process.env.FIREFOX ?? onPath("firefox-esr", "firefox") ?? ELSEWHERE.find(existsSync);
}
