import { readdirSync, readFileSync } from "node:fs";
import { createReferenceKernels } from "../../src/kernels/reference";
import { CheckpointError, filesInMemory } from "../../src/model/checkpoint/files";
import { forward, outputLogits } from "../../src/model/forward";
import { openModel } from "../../src/model/model";
import type { Target } from "./target";

/** A fixture that is opened and run, with one of its files replaced. */
export function fuzzedCheckpoint(fixture: string, file: string): Target {
  const folder = `src/model/fixtures/${fixture}`;
  const files = new Map(readdirSync(folder).map((name) => [name, readFileSync(`${folder}/${name}`)]));
  return {
    refusal: CheckpointError,
    samples: () => [files.get(file)],
    async parse(bytes) {
      const model = await openModel(filesInMemory("the folder", new Map([...files, [file, bytes]])));
      const kernels = createReferenceKernels();
      await outputLogits(model, kernels, await forward(model, kernels, [0]));
    },
  };
}
