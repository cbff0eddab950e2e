import { closeSync, openSync, readSync, statSync } from "node:fs";
import { join } from "node:path";
import { CheckpointError, type ModelFiles } from "./files";

/** A model in a local folder. Reads block: for thousands of small tensors that is several times faster. */
export function filesInFolder(folder: string): ModelFiles {
  const found = statSync(folder, { throwIfNoEntry: false });
  if (!found) throw new CheckpointError(`There is no folder ${folder}`);
  if (!found.isDirectory())
    throw new CheckpointError(`${folder} is a file: give the folder that holds config.json`);

  return {
    location: folder,
    async size(file) {
      const stats = statSync(join(folder, file), { throwIfNoEntry: false });
      return stats?.isFile() ? stats.size : undefined;
    },
    async read(file, offset, length) {
      const bytes = new Uint8Array(length);
      const descriptor = openSync(join(folder, file), "r");
      try {
        for (let filled = 0; filled < length; ) {
          const count = readSync(descriptor, bytes, filled, length - filled, offset + filled);
          if (count === 0)
            throw new CheckpointError(`${file} is truncated: it ends at byte ${offset + filled}`);
          filled += count;
        }
      } finally {
        closeSync(descriptor);
      }
      return bytes;
    },
  };
}
