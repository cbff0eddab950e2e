import { CodeError } from "./code-error";
import { type Exports, evaluate } from "./evaluate";
import { KERNEL_SOURCES } from "./kernel-sources";
import type { KernelEdits } from "./protocol";

const REFERENCE = "reference/";

/** Loads the kernels' files from their text, so that an edit to one reaches every file that imports it. */
export class KernelLinker {
  private readonly loaded = new Map<string, Exports>();
  private readonly loading = new Set<string>();
  private readonly imports = new Map<string, string[]>();

  constructor(readonly edits: KernelEdits) {}

  isKernelFile(file: string): boolean {
    return KERNEL_SOURCES.has(file) || KERNEL_SOURCES.has(REFERENCE + file);
  }

  /** `path` is under src/kernels. */
  load(path: string): Exports {
    const known = this.loaded.get(path);
    if (known) return known;
    const original = KERNEL_SOURCES.get(path);
    if (original === undefined) throw new Error(`There is no ${path} among the kernels`);
    if (this.loading.has(path)) throw new Error(`${path} cannot be imported by a file that it imports`);

    this.loading.add(path);
    try {
      const edit = path.startsWith(REFERENCE) ? this.edits[path.slice(REFERENCE.length)] : undefined;
      const exports = this.run(path, edit ?? original);
      if (edit !== undefined) this.checkExports(path, exports, original);
      this.loaded.set(path, exports);
      return exports;
    } finally {
      this.loading.delete(path);
    }
  }

  /** The edited files that `file` under kernels/reference runs: itself first, then those that it imports. */
  editsUsedBy(file: string): string[] {
    this.load(REFERENCE + file);
    const imported = (this.imports.get(REFERENCE + file) ?? [])
      .filter((path) => path.startsWith(REFERENCE))
      .flatMap((path) => this.editsUsedBy(path.slice(REFERENCE.length)));
    return file in this.edits ? [file, ...imported] : imported;
  }

  private run(path: string, source: string): Exports {
    const imports: string[] = [];
    this.imports.set(path, imports);
    return evaluate(path.replace(REFERENCE, ""), source, {
      require: (specifier: string) => {
        const { pathname } = new URL(specifier, `file:///${path}`);
        const imported = pathname.slice(1).replace(/(\.ts)?$/, ".ts");
        if (!KERNEL_SOURCES.has(imported))
          throw new Error(`“${specifier}” cannot be imported: a kernel can import only the other kernels`);
        imports.push(imported);
        return this.load(imported);
      },
    });
  }

  private checkExports(path: string, exports: Exports, original: string): void {
    for (const [, name] of original.matchAll(/^export (?:async )?function\*? (\w+)/gm)) {
      if (typeof exports[name] === "function") continue;
      const file = path.slice(REFERENCE.length);
      throw new CodeError(`${file} must export a function called ${name}, which the notebook calls`, {
        file,
      });
    }
  }
}
