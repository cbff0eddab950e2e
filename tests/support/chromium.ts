import type { LaunchOptions } from "@playwright/test";
import { onPath } from "./on-path";

/** A name that leads to this machine without being a secure origin, as a LAN address is for a workshop's attendees. */
export const INSECURE_HOST = "workshop.test";

/** The browser named by CHROMIUM, or one on PATH. Undefined leaves it to Playwright's own download. */
export function installedChromium(): string | undefined {
  return (
    process.env.CHROMIUM ?? onPath("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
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
