import { LRUCache } from "lru-cache";
import type { Kernels } from "../../kernels/kernels";
import type { LabInput, ModelSource } from "./input";
import { type LabModel, openBundledModel, untrainedTwin } from "./models";
import { RealModels } from "./real-models";
import { Recording } from "./recording";
import type { ReadSiteFile } from "./site-files";

/** Far more than any model's token limit needs. Text past it is not even counted. */
export const MAX_PROMPT_CHARACTERS = 100_000;
const RECORDINGS_BYTES = 200 * 2 ** 20;

/** Lets newer input in, and throws if it has replaced this work. */
export type Pause = () => Promise<void>;

/** The models, and recent runs of them. Not reentrant: the service runs one query at a time. */
export class Lab {
  readonly realModels = new RealModels();
  private readonly kept = new Map<string, unknown>();
  private readonly prompts = new LRUCache<string, number[]>({ max: 8 });
  private readonly recordings = new LRUCache<string, Recording>({
    max: 12,
    maxSize: RECORDINGS_BYTES,
    // Capped, so that even a run larger than the budget is kept until the next.
    sizeCalculation: (recording) => Math.min(recording.bytes, RECORDINGS_BYTES),
  });

  constructor(
    readonly kernels: Kernels,
    private readonly readSiteFile: ReadSiteFile,
    private readonly onDownload?: (share: number) => void,
  ) {}

  /** Computes a value the first time it is asked for. A failure is not kept. */
  async once<Value>(key: string, compute: () => Promise<Value>): Promise<Value> {
    if (!this.kept.has(key)) this.kept.set(key, await compute());
    return this.kept.get(key) as Value;
  }

  siteJson<Value>(path: string): Promise<Value> {
    return this.once(path, async () => JSON.parse(new TextDecoder().decode(await this.readSiteFile(path))));
  }

  async open(source: ModelSource): Promise<LabModel> {
    if (source.kind === "real") return this.realModels.open(source);
    const trained = await this.once("trained", () => openBundledModel(this.readSiteFile, this.onDownload));
    return source.kind === "trained" ? trained : this.once("untrained", () => untrainedTwin(trained));
  }

  /** All of the prompt's tokens, also those past the model's limit. */
  async tokenize({ prompt, source }: LabInput): Promise<number[]> {
    const text = prompt.slice(0, MAX_PROMPT_CHARACTERS);
    const key = JSON.stringify([source, text]);
    const ids = this.prompts.get(key) ?? (await this.open(source)).tokenizer.encode(text);
    this.prompts.set(key, ids);
    return ids;
  }

  async record(input: LabInput, pause: Pause): Promise<Recording> {
    const { source, interventions } = input;
    const opened = await this.open(source);
    const ids = (await this.tokenize(input)).slice(0, opened.tokenLimit);
    const key = JSON.stringify([source, interventions, ids]);
    const recording =
      this.recordings.get(key) ??
      (await Recording.of(opened, this.kernels, ids, { interventions, beforeLayer: pause }));
    this.recordings.set(key, recording);
    return recording;
  }
}
