const found = import.meta.glob<string>(
  ["../kernels/*.ts", "../kernels/reference/*.ts", "!**/*.test.ts", "!**/index.ts"],
  { query: "?raw", import: "default", eager: true },
);

/** The reference kernels and what they import, by path under src/kernels: "reference/rope.ts", "matrix.ts". */
export const KERNEL_SOURCES: ReadonlyMap<string, string> = new Map(
  Object.entries(found).map(([path, source]) => [path.replace("../kernels/", ""), source]),
);

/** The names of the files under kernels/reference. */
export const KERNEL_FILES = [...KERNEL_SOURCES.keys()].flatMap(
  (path) => path.match(/^reference\/(.+)/)?.[1] ?? [],
);

/** The text that `file` under kernels/reference ships with. */
export function originalKernel(file: string): string | undefined {
  return KERNEL_SOURCES.get(`reference/${file}`);
}
