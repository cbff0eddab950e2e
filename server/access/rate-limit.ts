import { LRUCache } from "lru-cache";

/** A token bucket for each key. */
export class RateLimit {
  private readonly buckets = new LRUCache<string, { level: number; at: number }>({ max: 10_000 });

  constructor(
    private readonly burst: number,
    private readonly perSecond: number,
  ) {}

  hasRoom(key: string): boolean {
    return this.levelOf(key) >= 1;
  }

  take(key: string): boolean {
    const level = this.levelOf(key);
    if (level >= 1) this.buckets.set(key, { level: level - 1, at: performance.now() });
    return level >= 1;
  }

  private levelOf(key: string): number {
    const bucket = this.buckets.get(key);
    if (!bucket) return this.burst;
    return Math.min(this.burst, bucket.level + ((performance.now() - bucket.at) / 1000) * this.perSecond);
  }
}
