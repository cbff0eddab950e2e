import { LRUCache } from "lru-cache";

/** One line for each client. Clients take turns, and whoever was served longest ago goes first. */
export class FairQueue<Item extends { readonly client: string }> {
  private readonly lines = new Map<string, Set<Item>>();
  private readonly lastTurn = new LRUCache<string, number>({ max: 4096 });
  private turns = 0;

  /** Items that `canWait` come after all the others, whoever's turn it is. */
  constructor(private readonly canWait: (item: Item) => boolean = () => false) {}

  add(item: Item): void {
    this.lines.set(item.client, (this.lines.get(item.client) ?? new Set<Item>()).add(item));
  }

  remove(item: Item): void {
    const line = this.lines.get(item.client);
    line?.delete(item);
    if (line?.size === 0) this.lines.delete(item.client);
  }

  /** Every item, in the order that `take` would give them if nothing else happened. */
  order(): Item[] {
    const lastTurn = (client: string) => this.lastTurn.get(client) ?? 0;
    const rounds: Item[][] = [];
    for (const [, line] of [...this.lines].sort(([a], [b]) => lastTurn(a) - lastTurn(b))) {
      for (const [round, item] of [...line].entries()) {
        rounds[round] ??= [];
        rounds[round].push(item);
      }
    }
    return rounds.flat().sort((a, b) => Number(this.canWait(a)) - Number(this.canWait(b)));
  }

  take(): Item | undefined {
    const [item] = this.order();
    if (!item) return undefined;
    this.remove(item);
    this.lastTurn.set(item.client, ++this.turns);
    return item;
  }
}
