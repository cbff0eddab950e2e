import { fuzzedCheckpoint } from "../checkpoint";

export const target = fuzzedCheckpoint("fp8-fused-f32-scales", "model.safetensors");
