import { fileURLToPath } from "node:url";
import { build, normalizePath, type Plugin, type Rolldown } from "vite";

const QUERY = "?sandbox";
const SOURCE = normalizePath(fileURLToPath(new URL("../src/", import.meta.url)));
const RUNTIME = `${SOURCE}sandbox/runtime.ts`;

/** The runtime supplies these to a service: its own modules, and the kernels with the reader's edits. */
const SUPPLIED = /^(sandbox\/(code-error|evaluate|host)|kernels\/(reference\/)?(?!index\.)[\w-]+)\.ts$/;

const leaveToRuntime: Plugin = {
  name: "leave-to-runtime",
  enforce: "pre",
  async resolveId(specifier, importer) {
    if (!importer?.startsWith(SOURCE) || !specifier.startsWith(".")) return;
    const path = (await this.resolve(specifier, importer))?.id.replace(SOURCE, "");
    if (path && SUPPLIED.test(path)) return { id: path, external: true };
  },
};

async function bundle(entry: string): Promise<Rolldown.OutputChunk> {
  const isRuntime = entry === RUNTIME;
  const results = await build({
    configFile: false,
    publicDir: false,
    logLevel: "warn",
    plugins: isRuntime ? [] : [leaveToRuntime],
    define: { "process.env.NODE_ENV": '"production"' },
    build: {
      write: false,
      lib: { entry, name: "runtime", formats: [isRuntime ? "iife" : "cjs"] },
      rolldownOptions: {
        checks: { bundlerTimings: false },
        output: { codeSplitting: false, exports: isRuntime ? "none" : "named" },
      },
    },
  });
  return (results as Rolldown.RolldownOutput[])[0].output[0];
}

/** `import script from "./module.ts?sandbox"` gives that module bundled as text. The sandbox can fetch nothing. */
export function sandboxScripts(): Plugin {
  return {
    name: "sandbox-scripts",
    enforce: "pre",
    async load(id) {
      if (!id.endsWith(QUERY)) return;
      const { code, moduleIds } = await bundle(id.slice(0, -QUERY.length));
      for (const module of moduleIds) if (module.startsWith(SOURCE)) this.addWatchFile(module.split("?")[0]);
      return { code: `export default ${JSON.stringify(code)};`, moduleType: "js" };
    },
  };
}
