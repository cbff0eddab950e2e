import { defineConfig } from "vitest/config";

const INSTALL = "tests/install.test.ts";

export default defineConfig({
  test: {
    testTimeout: 60_000,
    hookTimeout: 60_000,
    projects: [
      {
        extends: true,
        test: { name: "unit", include: ["{src,server,tests}/**/*.test.ts"], exclude: [INSTALL] },
      },
      // It downloads packages and builds from nothing, so it takes minutes.
      { test: { name: "install", include: [INSTALL], testTimeout: 900_000, hookTimeout: 120_000 } },
    ],
  },
});
