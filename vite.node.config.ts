import { defineConfig } from "vite";

/** The command line and the kernels' helper thread. */
export default defineConfig({
  publicDir: false,
  build: {
    ssr: true,
    target: "node20",
    outDir: "dist/node",
    emptyOutDir: false,
    rolldownOptions: {
      input: { cli: "src/cli/main.ts", "kernel-helper": "src/kernels/tuned/threads/node-entry.ts" },
      output: {
        chunkFileNames: "chunks/[name].js",
        banner: ({ name }) => (name === "cli" ? "#!/usr/bin/env node" : ""),
      },
    },
  },
});
