import { messageOf } from "../../formats/error-message";
import { FormatError } from "../../formats/format-error";

/** What a column, a JSON key or a named array can mean. */
export const ROLES = {
  layer: "the layer's number",
  position: "the token's position",
  sequence: "which prompt or request",
  phase: "prefill or decode",
  label: "the kind of text",
  rank: "the rank of the choice",
  expert: "chosen expert ids",
  weight: "weights of the choices",
  logit: "router logits or probabilities, one an expert",
  count: "times chosen",
  pairs: "pairs of experts, with their counts",
  tokenId: "the token's id in the vocabulary",
  text: "the token's text",
  mask: "0 for padding",
  ignore: "not used",
} as const;
export type Role = keyof typeof ROLES;

/** Arrays with `choice` hold ids; with `token` and `expert`, logits; with `expert` alone, loads. Steps are summed. */
export const AXES = ["sequence", "token", "layer", "choice", "expert", "step"] as const;
export type Axis = (typeof AXES)[number];

/** A person's corrections. Each overrides what the file states or implies. */
export interface Mapping {
  readonly experts?: number;
  readonly layers?: number;
  readonly topK?: number;
  /** By the names in `Account.fields`. */
  readonly columns?: Readonly<Record<string, Role>>;
  /** One for each axis of `Account.array`. */
  readonly axes?: readonly Axis[];
  readonly scores?: "logits" | "probabilities";
  /** An id that marks an empty slot, as −1 always does. */
  readonly fill?: number;
  /** 1 when the file counts experts from 1. */
  readonly firstExpert?: number;
  /** Leave out this many tokens at the start, such as an engine's warm-up. */
  readonly skipTokens?: number;
  /** Count a chat's history once, though the server sent it again with every turn. */
  readonly dropResent?: boolean;
}

export interface Note {
  /** An inference could be wrong. A warning is about the data. Info is a plain fact about the reading. */
  readonly kind: "inferred" | "warning" | "info";
  readonly text: string;
  /** The part of the mapping that corrects it. */
  readonly correction?: keyof Mapping;
}

export interface Field {
  readonly name: string;
  readonly role: Role;
}

/** How a file was understood. Plain data, so it can leave a worker. */
export interface Account {
  readonly format: string;
  /** Columns, keys or arrays. */
  readonly fields: readonly Field[];
  readonly array?: {
    readonly name: string;
    readonly shape: readonly number[];
    readonly axes: readonly Axis[];
  };
  /** Where the number of experts came from. Absent when the file did not open. */
  readonly expertsFrom?: "mapping" | "file" | "largest id";
  readonly notes: readonly Note[];
}

/** A file that did not open, with as much as was understood of it. */
export class TraceError extends FormatError {
  constructor(
    message: string,
    /** The part of the mapping that would let it open. */
    readonly correction?: keyof Mapping,
    readonly account?: Account,
  ) {
    super(message);
  }
}

export interface Failure {
  readonly message: string;
  readonly correction?: keyof Mapping;
  readonly account?: Account;
}

/** An error as plain data: a thrown one loses its fields on the way out of a worker. */
export function failureOf(error: unknown): Failure {
  if (!(error instanceof TraceError)) return { message: messageOf(error) };
  return { message: error.message, correction: error.correction, account: error.account };
}
