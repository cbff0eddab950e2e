import { fuzzedCheckpoint } from "../checkpoint";

export const target = fuzzedCheckpoint("sharded-bf16", "model.safetensors.index.json");
