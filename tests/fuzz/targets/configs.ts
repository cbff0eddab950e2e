import { fuzzedCheckpoint } from "../checkpoint";

export const target = fuzzedCheckpoint("yarn-options", "config.json");
