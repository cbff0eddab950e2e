import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import type { LaunchOptions } from "@playwright/test";

const ON_PATH = ["chromium", "chromium-browser", "google-chrome", "google-chrome-stable"];

/** A name that leads to this machine without being a secure origin, as a LAN address is for a workshop's attendees. */
export const INSECURE_HOST = "workshop.test";

/** The browser named by CHROMIUM, or one on PATH. Undefined leaves it to Playwright's own download. */
export function installedChromium(): string | undefined {
  const folders = (process.env.PATH ?? "").split(delimiter);
  return (
    process.env.CHROMIUM ??
    ON_PATH.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync)
  );
}

export const launchOptions: LaunchOptions = {
  executablePath: installedChromium(),
  args: [
    "--disable-gpu",
    "--disable-quic",
    "--no-proxy-server",
    `--host-resolver-rules=MAP ${INSECURE_HOST} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost`,
  ],
};
