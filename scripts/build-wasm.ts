// Compiles the AssemblyScript kernels once for each set of features, into a module of base64
// strings. Being small and inline, they load the same way in a page, a worker and Node.
import { mkdirSync, writeFileSync } from "node:fs";
import asc from "assemblyscript/asc";

const FOLDER = "src/kernels/tuned";

async function compile(relaxed: boolean, shared: boolean): Promise<string> {
  let binary: Uint8Array | undefined;
  const features = ["simd", ...(relaxed ? ["relaxed-simd"] : []), ...(shared ? ["threads"] : [])];
  const { error, stderr } = await asc.main(
    [
      ...[`${FOLDER}/assembly/index.ts`, "--outFile", "kernels.wasm", "--enable", features.join()],
      ...["--optimizeLevel", "3", "--shrinkLevel", "0", "--runtime", "stub", "--noAssert"],
      ...["--importMemory", "--noExportMemory", "--maximumMemory", "65536"],
      ...(shared ? ["--sharedMemory"] : []),
    ],
    {
      writeFile(_name, contents) {
        if (typeof contents !== "string") binary = contents;
      },
    },
  );
  if (error || !binary) throw new Error(`The kernels did not compile:\n${stderr.toString()}`);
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
