import { choicesOf, type RoutingTrace } from "./trace";

export interface RoutingChange {
  readonly layer: number;
  readonly token: number;
  readonly dropped: readonly number[];
  readonly added: readonly number[];
}

/** Where two runs over the same tokens chose different sets of experts. Order within a set is ignored. */
export function routingChanges(before: RoutingTrace, after: RoutingTrace): RoutingChange[] {
  if (before.tokenCount !== after.tokenCount || before.layers.length !== after.layers.length) {
    throw new RangeError("Only traces of the same tokens and layers can be compared token by token");
  }
  const changes: RoutingChange[] = [];
  for (const [index, layer] of before.layers.entries()) {
    for (let token = 0; token < before.tokenCount; token++) {
      const was = choicesOf(before, layer, token).map(({ expert }) => expert);
      const is = choicesOf(after, after.layers[index], token).map(({ expert }) => expert);
      const dropped = was.filter((expert) => !is.includes(expert));
      const added = is.filter((expert) => !was.includes(expert));
      if (dropped.length + added.length > 0) changes.push({ layer: layer.layer, token, dropped, added });
    }
  }
  return changes;
}
