import asc from "assemblyscript/asc";

/** Compiles AssemblyScript with SIMD and no runtime, for a memory that the caller supplies. */
export async function compileAssembly(
  entry: string,
  { relaxedSimd, sharedMemory }: { relaxedSimd: boolean; sharedMemory: boolean },
): Promise<Uint8Array> {
  let binary: Uint8Array | undefined;
  const features = ["simd", ...(relaxedSimd ? ["relaxed-simd"] : []), ...(sharedMemory ? ["threads"] : [])];
  const { error, stderr } = await asc.main(
    [
      ...[entry, "--outFile", "kernels.wasm", "--enable", features.join()],
      ...["--optimizeLevel", "3", "--shrinkLevel", "0", "--runtime", "stub", "--noAssert"],
      ...["--importMemory", "--noExportMemory", "--maximumMemory", "65536"],
      ...(sharedMemory ? ["--sharedMemory"] : []),
    ],
    {
      writeFile(_name, contents) {
        if (typeof contents !== "string") binary = contents;
      },
    },
  );
  if (error || !binary) throw new Error(`${entry} did not compile:\n${stderr.toString()}`);
  return binary;
}
