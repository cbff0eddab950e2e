import { expertLoads } from "./balance";
import { requireOf } from "./needs";
import { expertTable, indicesByValue, largest, total } from "./numbers";
import { NO_EXPERT, type RoutingTrace, routedTokens, type TraceLayer } from "./trace";

/** Each table is [experts, experts], with NaN on the diagonal and for a pair that is unknown. */
export interface Coactivation {
  readonly loads: readonly number[];
  /** Tokens that chose both. */
  readonly together: Float64Array;
  /** Of the tokens that chose the row's expert, the share that chose the column's too. */
  readonly conditional: Float64Array;
  /** P(both) / (P(row) P(column)). All NaN for totals that have no top-k. */
  readonly lift: Float64Array;
}

function countPairs(
  { expertCount, topK }: RoutingTrace,
  { experts, loads, pairs = new Float64Array() }: TraceLayer,
): Float64Array {
  const together = expertTable(expertCount);
  if (loads) {
    together.fill(Number.NaN);
    for (let at = 0; at < pairs.length; at += 3) {
      together[pairs[at] * expertCount + pairs[at + 1]] = pairs[at + 2];
      together[pairs[at + 1] * expertCount + pairs[at]] = pairs[at + 2];
    }
    return together;
  }
  for (let first = 0; first < experts.length; first += topK) {
    for (let a = first + 1; a < first + topK && experts[a] !== NO_EXPERT; a++) {
      const row = experts[a] * expertCount;
      for (let b = first; b < a; b++) together[row + experts[b]]++;
    }
  }
  return together.map(
    (count, at) => count + together[(at % expertCount) * expertCount + Math.floor(at / expertCount)],
  );
}

export function coactivation(trace: RoutingTrace, layer: TraceLayer): Coactivation {
  requireOf(trace, "pairs");
  const { expertCount } = trace;
  const loads = expertLoads(trace, layer);
  const tokens = routedTokens(trace, layer) ?? Number.NaN;
  const together = countPairs(trace, layer);
  for (let expert = 0; expert < expertCount; expert++) together[expert * (expertCount + 1)] = Number.NaN;
  const conditional = together.map((count, at) => count / loads[Math.floor(at / expertCount)]);
  return {
    loads,
    together,
    conditional,
    lift: conditional.map((share, at) => (share * tokens) / loads[at % expertCount]),
  };
}

export interface ExpertPair {
  readonly experts: readonly [number, number];
  readonly tokens: number;
  readonly lift: number;
}

/** The pairs that are chosen together most often. */
export function strongestPairs({ loads, together, lift }: Coactivation, most = 20): ExpertPair[] {
  const { length } = loads;
  const aboveDiagonal = together.slice();
  for (let row = 0; row < length; row++) aboveDiagonal.fill(0, row * length, row * length + row + 1);
  return largest(aboveDiagonal, most).map((at) => ({
    experts: [Math.floor(at / length), at % length],
    tokens: together[at],
    lift: lift[at],
  }));
}

export interface Clustering {
  /** Busiest first, and so are the experts in each. */
  readonly clusters: readonly (readonly number[])[];
  /** Every expert: the clusters in turn, then those that are in no pair. Draw a table in this order. */
  readonly order: readonly number[];
  /** Newman's Q: near 0 when the clusters are no tighter than loads alone would make them. */
  readonly modularity: number;
}

/** Moves each node to the group that gains most modularity, until none moves. Returns groups numbered from 0. */
function groupNodes(links: Float64Array, count: number): number[] {
  const degrees = Array.from({ length: count }, (_, node) =>
    total(links.subarray(node * count, (node + 1) * count)),
  );
  const all = total(degrees);
  const groupOf = Array.from(degrees.keys());
  const groupDegrees = [...degrees];
  const toGroup = new Float64Array(count);
  for (let moved = true; moved; ) {
    moved = false;
    for (let node = 0; node < count; node++) {
      toGroup.fill(0);
      for (let other = 0; other < count; other++)
        if (other !== node) toGroup[groupOf[other]] += links[node * count + other];
      groupDegrees[groupOf[node]] -= degrees[node];
      const gain = (group: number) => toGroup[group] - (groupDegrees[group] * degrees[node]) / all;
      let best = groupOf[node];
      for (let group = 0; group < count; group++)
        if (toGroup[group] > 0 && gain(group) > gain(best) + 1e-12 * all) best = group;
      moved ||= best !== groupOf[node];
      groupOf[node] = best;
      groupDegrees[best] += degrees[node];
    }
  }
  const numbers = [...new Set(groupOf)];
  return groupOf.map((group) => numbers.indexOf(group));
}

/** Groups of experts that are chosen together, by the Louvain method. An unknown pair counts as no link. */
export function clusterExperts({ loads, together }: Pick<Coactivation, "loads" | "together">): Clustering {
  let links = together.map((count) => count || 0);
  let count = loads.length;
  let clusterOf = Array.from(loads.keys());
  for (;;) {
    const groupOf = groupNodes(links, count);
    const groups = new Set(groupOf).size;
    if (groups === count) break;
    const merged = new Float64Array(groups * groups);
    for (let at = 0; at < links.length; at++)
      merged[groupOf[Math.floor(at / count)] * groups + groupOf[at % count]] += links[at];
    [links, count, clusterOf] = [merged, groups, clusterOf.map((cluster) => groupOf[cluster])];
  }

  const all = total(links);
  const members = Array.from({ length: count }, (): number[] => []);
  for (const expert of indicesByValue(loads)) members[clusterOf[expert]].push(expert);
  const degreeOf = (cluster: number) => total(links.subarray(cluster * count, (cluster + 1) * count));
  const loadOf = (experts: number[]) => total(experts.map((expert) => loads[expert]));
  const clusters = members
    .filter((_, cluster) => degreeOf(cluster) > 0)
    .sort((a, b) => loadOf(b) - loadOf(a));
  const alone = members.filter((_, cluster) => degreeOf(cluster) === 0).sort((a, b) => loadOf(b) - loadOf(a));
  const modularity = total(
    members.map((_, cluster) => links[cluster * (count + 1)] / all - (degreeOf(cluster) / all) ** 2),
  );
  return { clusters, order: [...clusters, ...alone].flat(), modularity: modularity || 0 };
}
