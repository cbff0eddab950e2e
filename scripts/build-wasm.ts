// Compiles the AssemblyScript kernels once for each set of features, into a module of base64
// strings. Being small and inline, they load the same way in a page, a worker and Node.
import { mkdirSync, writeFileSync } from "node:fs";
import { compileAssembly } from "./compile-assembly";

const FOLDER = "src/kernels/tuned";

async function compile(relaxedSimd: boolean, sharedMemory: boolean): Promise<string> {
  const binary = await compileAssembly(`${FOLDER}/assembly/index.ts`, { relaxedSimd, sharedMemory });
  return Buffer.from(binary).toString("base64");
}

const binaries = {
  plain: { separate: await compile(false, false), shared: await compile(false, true) },
  relaxed: { separate: await compile(true, false), shared: await compile(true, true) },
};
mkdirSync(`${FOLDER}/generated`, { recursive: true });
writeFileSync(
  `${FOLDER}/generated/binaries.ts`,
  `export const binaries = ${JSON.stringify(binaries, null, 2)};\n`,
);
