// Writes the declarations of the package's exports to dist/types.
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

const FOLDER = "dist/types";

rmSync(FOLDER, { recursive: true, force: true });
execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "--project", "tsconfig.library.json"], {
  stdio: "inherit",
});

// The source's imports have no extension, which a program resolved by Node's rules needs.
for (const name of readdirSync(FOLDER, { recursive: true, encoding: "utf8" })) {
  if (!name.endsWith(".d.ts")) continue;
  const path = join(FOLDER, name);
  const completed = readFileSync(path, "utf8").replace(
    /(?<=(?:from |import\()")\.{1,2}(?:\/[^"]*)?(?=")/g,
    (target) => (existsSync(join(dirname(path), `${target}.d.ts`)) ? `${target}.js` : `${target}/index.js`),
  );
  writeFileSync(path, completed);
}
