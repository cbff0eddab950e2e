import { loadDivergence } from "./balance";
import { requireOf } from "./needs";
import { mutualInformation, shareOf } from "./numbers";
import { NO_EXPERT, type RoutingTrace, type TraceLayer } from "./trace";

export interface LabelUse {
  readonly label: string;
  readonly tokens: number;
  /** [experts]: the share of this label's tokens that chose each. An even router gives topK / experts. */
  readonly shares: readonly number[];
  /** Jensen-Shannon divergence from the loads of all other labels, in bits. 0 when there is no other. */
  readonly divergence: number;
}

export interface LabelSpecialisation {
  readonly labels: readonly LabelUse[];
  /** Bits that a choice tells about the kind of text. */
  readonly information: number;
}

/** OLMoE's domain specialisation. Labels that the layer never saw are left out. */
export function specialisationByLabel(trace: RoutingTrace, { experts }: TraceLayer): LabelSpecialisation {
  requireOf(trace, "labels");
  const { tokenCount, topK, expertCount, labels: { names, ofToken } = { names: [], ofToken: [] } } = trace;
  const counts = new Float64Array(names.length * expertCount);
  const tokens = new Float64Array(names.length);
  const loads = new Float64Array(expertCount);
  for (let token = 0; token < tokenCount; token++) {
    if (experts[token * topK] !== NO_EXPERT) tokens[ofToken[token]]++;
    for (let at = token * topK; at < (token + 1) * topK && experts[at] !== NO_EXPERT; at++) {
      counts[ofToken[token] * expertCount + experts[at]]++;
      loads[experts[at]]++;
    }
  }
  const labels = names.map((label, index) => {
    const own = Array.from(counts.subarray(index * expertCount, (index + 1) * expertCount));
    const others = own.map((count, expert) => loads[expert] - count);
    const divergence = others.some((count) => count > 0) ? loadDivergence(own, others) : 0;
    return {
      label,
      tokens: tokens[index],
      shares: own.map((count) => shareOf(count, tokens[index])),
      divergence,
    };
  });
  return {
    labels: labels.filter((label) => label.tokens > 0),
    information: mutualInformation(counts, expertCount),
  };
}

/** One word of the vocabulary, and one expert. */
export interface TokenUse {
  readonly id?: number;
  readonly text?: string;
  /** Where it first stands in the trace. */
  readonly example: number;
  readonly expert: number;
  readonly occurrences: number;
  /** The share of its occurrences that chose the expert. */
  readonly share: number;
}

export interface TokenOptions {
  /** Without it, each word is paired with the expert that it chooses most. */
  readonly expert?: number;
  /** A word seen once goes to its experts every time, which says nothing. */
  readonly leastOccurrences?: number;
  readonly most?: number;
  /** "next" groups by the token that follows, which is the one being predicted. */
  readonly by?: "input" | "next";
}

/** OLMoE's vocabulary specialisation: the words most faithful to an expert. */
export function specialisationByToken(
  trace: RoutingTrace,
  { experts }: TraceLayer,
  options: TokenOptions = {},
): TokenUse[] {
  requireOf(trace, "tokens");
  const { leastOccurrences = 3, most = 20, by = "input" } = options;
  const { tokenCount, topK, expertCount, tokenIds, tokenTexts, sequenceStarts } = trace;
  const words = tokenIds ?? tokenTexts ?? [];
  const shift = by === "next" ? 1 : 0;
  const starts = new Set(shift ? sequenceStarts : []);

  // Each word's occurrences, as a chain from its last back to its first.
  const lastOf = new Map<number | string, number>();
  const before = new Int32Array(tokenCount);
  for (let token = 0; token + shift < tokenCount; token++) {
    if (experts[token * topK] === NO_EXPERT || (shift && starts.has(token + 1))) continue;
    before[token] = lastOf.get(words[token + shift]) ?? -1;
    lastOf.set(words[token + shift], token);
  }

  const uses: TokenUse[] = [];
  const counts = new Int32Array(expertCount);
  for (const last of lastOf.values()) {
    let [occurrences, first, favourite] = [0, last, experts[last * topK]];
    for (let token = last; token >= 0; token = before[token]) [occurrences, first] = [occurrences + 1, token];
    if (occurrences < leastOccurrences) continue;
    counts.fill(0);
    for (let token = last; token >= 0; token = before[token]) {
      for (let at = token * topK; at < (token + 1) * topK && experts[at] !== NO_EXPERT; at++) {
        if (++counts[experts[at]] > counts[favourite]) favourite = experts[at];
      }
    }
    const expert = options.expert ?? favourite;
    const example = first + shift;
    if (!(counts[expert] > 0)) continue;
    uses.push({
      id: tokenIds?.[example],
      text: tokenTexts?.[example],
      example,
      expert,
      occurrences,
      share: counts[expert] / occurrences,
    });
  }
  return uses.sort((a, b) => b.share - a.share || b.occurrences - a.occurrences).slice(0, most);
}
