import { listTensors, type TensorEntry } from "../../formats/safetensors";
import { CheckpointError, isRecord, type ModelFiles, readOptionalJson } from "./files";

const SINGLE_FILE = "model.safetensors";
const INDEX_FILE = "model.safetensors.index.json";

const byName = (entries: TensorEntry[]) => new Map(entries.map((entry) => [entry.name, entry]));

async function listShard(files: ModelFiles, shard: string): Promise<Map<string, TensorEntry>> {
  // A downloaded index must not lead outside its own folder.
  if (/[/\\]/.test(shard))
    throw new CheckpointError(`${INDEX_FILE} names a shard outside its folder: ${shard}`);
  const size = await files.size(shard);
  if (size === undefined) throw new CheckpointError(`${shard} is missing, though ${INDEX_FILE} lists it`);
  return byName(await listTensors(files, shard, size));
}

/** Every tensor of a checkpoint by name, from its one file or from its shards. */
export async function findTensors(files: ModelFiles): Promise<Map<string, TensorEntry>> {
  const size = await files.size(SINGLE_FILE);
  if (size !== undefined) return byName(await listTensors(files, SINGLE_FILE, size));

  const index = await readOptionalJson(files, INDEX_FILE);
  if (!index) throw new CheckpointError(`${files.location} has neither ${SINGLE_FILE} nor ${INDEX_FILE}`);
  if (!isRecord(index.weight_map)) throw new CheckpointError(`${INDEX_FILE} has no weight_map`);

  const shards = new Map<string, Map<string, TensorEntry>>();
  const tensors = new Map<string, TensorEntry>();
  for (const [name, shard] of Object.entries(index.weight_map)) {
    if (typeof shard !== "string")
      throw new CheckpointError(`${INDEX_FILE}: the shard of ${name} is not a file name`);
    const listed = shards.get(shard) ?? (await listShard(files, shard));
    shards.set(shard, listed);
    const entry = listed.get(name);
    if (!entry)
      throw new CheckpointError(`${shard} lacks tensor ${name}, though ${INDEX_FILE} puts it there`);
    tensors.set(name, entry);
  }
  return tensors;
}
