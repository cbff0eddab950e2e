import mdx from "@mdx-js/rollup";
import react from "@vitejs/plugin-react";
import rehypeKatex from "rehype-katex";
import remarkMath from "remark-math";
import { defineConfig } from "vite";
import { precompress } from "./scripts/precompress.ts";
import { sandboxScripts } from "./scripts/sandbox-scripts.ts";
import { PAGE_HEADERS } from "./server/page-headers.ts";

/** The notebook. Its addresses are relative, so the built site works under any path. */
export default defineConfig({
  base: "./",
  plugins: [
    { enforce: "pre", ...mdx({ remarkPlugins: [remarkMath], rehypePlugins: [rehypeKatex] }) },
    react(),
    sandboxScripts(),
    precompress(),
  ],
  worker: { format: "es" },
  server: { headers: PAGE_HEADERS },
  preview: { headers: PAGE_HEADERS },
  build: {
    outDir: "dist/site",
    chunkSizeWarningLimit: 800,
    assetsInlineLimit: 0,
    rolldownOptions: { checks: { bundlerTimings: false } },
  },
});
