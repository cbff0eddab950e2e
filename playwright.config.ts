import { defineConfig } from "@playwright/test";
import { INSECURE_HOST, launchOptions } from "./tests/support/chromium";
import { LAN_TOKEN } from "./tests/support/lan-server";

/** MOE_LAB_URL runs the tests against a server that is already up, such as `npm run dev`. */
const { MOE_LAB_URL } = process.env;
const SERVE = "node dist/node/cli.js serve --port 0";

export default defineConfig({
  testDir: "tests/browser",
  // The page's own threads already use every core.
  workers: 1,
  timeout: 120_000,
  expect: { timeout: 30_000 },
  reporter: "list",
  // A service worker would answer the requests that tests intercept. offline.spec.ts allows it.
  use: { launchOptions, serviceWorkers: "block", viewport: { width: 1280, height: 900 } },
  webServer: [
    ...(MOE_LAB_URL ? [] : [{ command: SERVE, wait: { stdout: /(?<MOE_LAB_URL>http:\S+)/ } }]),
    {
      command: `${SERVE} --allow-host ${INSECURE_HOST} --token ${LAN_TOKEN}`,
      wait: { stdout: /http:[^:]+:(?<MOE_LAB_LAN_PORT>\d+)/ },
    },
  ],
});
