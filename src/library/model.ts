// "moe-lab/model". Every name here is public, and must keep working: see docs/library.md.
export { FormatError } from "../formats/format-error";
export type { ModelFiles } from "../model/checkpoint/files";
export { filesPicked } from "../model/checkpoint/picked-folder";
export type { ModelConfig } from "../model/config";
export { type CostOptions, type DownloadCost, downloadCost } from "../model/download-cost";
export { type Activation, type ForwardOptions, outputLogits, type Taps } from "../model/forward";
export { type GenerateOptions, generate } from "../model/generate";
export { browserCache } from "../model/hub/browser-cache";
export type { DownloadCache } from "../model/hub/cache";
export { HubError } from "../model/hub/errors";
export { filesOnHub, type HubFiles, type HubOptions } from "../model/hub/hub-files";
export type { DownloadProgress } from "../model/hub/job";
export type { Interventions } from "../model/interventions";
export { type Model, type OpenOptions, openModel } from "../model/model";
export { decodeTokens } from "../model/text/token-labels";
export { openTokenizer, type Tokenizer } from "../model/text/tokenizer";
export { traceRouting } from "../model/trace";
export { type PromptsOptions, type TokenPrompt, tracePrompts } from "../model/trace-prompts";
