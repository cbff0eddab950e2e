import { defineConfig } from "vite";

/** The command line, the kernels' helper thread and the package's exports. */
export default defineConfig({
  publicDir: false,
  build: {
    ssr: true,
    target: "node20",
    outDir: "dist/node",
    rolldownOptions: {
      input: {
        cli: "src/cli/main.ts",
        "kernel-helper": "src/kernels/tuned/threads/node-entry.ts",
        kernels: "src/library/kernels.ts",
        model: "src/library/model.ts",
        routing: "src/routing/index.ts",
        node: "src/library/node.ts",
      },
      output: {
        chunkFileNames: "chunks/[name].js",
        banner: ({ name }) => (name === "cli" ? "#!/usr/bin/env node" : ""),
      },
    },
  },
});
