import type { Arena } from "./arena";

export type Values = Float32Array | Int32Array;

const SHARE_OF_ARENA = 1 / 32;
const MOST_BYTES = 16 * 2 ** 20;
const CACHE_LINE = 64;
/** Up to this many values are copied by a loop, which unlike `set` needs no view to be made. */
const SHORT_COPY = 4096;

export const wholeLines = (bytes: number): number => (bytes + CACHE_LINE - 1) & -CACHE_LINE;

/**
 * Memory that a kernel needs only while it runs: scratch, and copies of arrays from outside the arena.
 * It is a stack in a block that is set aside once. What does not fit there comes from the arena.
 */
export class Workspace {
  private readonly start: number;
  private readonly end: number;
  private top: number;
  private readonly overflow: number[] = [];

  /** Arrays to copy back, and from where. The lists keep their length, so `results` counts them. */
  private readonly resultArrays: (Values | undefined)[] = [];
  private readonly resultAddresses: number[] = [];
  private results = 0;

  constructor(private readonly arena: Arena) {
    const bytes = Math.min(MOST_BYTES, Math.floor(arena.buffer.byteLength * SHARE_OF_ARENA));
    this.start = arena.allocate(bytes);
    this.end = this.start + bytes;
    this.top = this.start;
  }

  scratch(bytes: number): number {
    if (bytes > this.end - this.top) {
      const address = this.arena.allocate(bytes);
      this.overflow.push(address);
      return address;
    }
    const address = this.top;
    this.top += wholeLines(bytes);
    return address;
  }

  /** The address of `count` values from `first` on: their own if they live in the arena, or else a copy's. */
  input(values: Values, first = 0, count = values.length): number {
    if (this.holds(values)) return values.byteOffset + 4 * first;
    const address = this.scratch(4 * count);
    const memory = this.viewLike(values);
    if (count === values.length) memory.set(values, address / 4);
    else copy(memory, address / 4, values, first, count);
    return address;
  }

  output(values: Values): number {
    return this.holds(values)
      ? values.byteOffset
      : this.copyBackLater(values, this.scratch(values.byteLength));
  }

  inputAndOutput(values: Values): number {
    return this.holds(values) ? values.byteOffset : this.copyBackLater(values, this.input(values));
  }

  holds(values: Values): boolean {
    return values.buffer === this.arena.buffer;
  }

  copyResultsBack(): void {
    for (let index = 0; index < this.results; index++) {
      const values = this.resultArrays[index] as Values;
      copy(values, 0, this.viewLike(values), this.resultAddresses[index] / 4, values.length);
    }
  }

  clear(): void {
    while (this.results > 0) this.resultArrays[--this.results] = undefined;
    while (this.overflow.length > 0) this.arena.free(this.overflow.pop() as number);
    this.top = this.start;
  }

  private copyBackLater(values: Values, address: number): number {
    this.resultArrays[this.results] = values;
    this.resultAddresses[this.results++] = address;
    return address;
  }

  private viewLike(values: Values): Values {
    return values instanceof Int32Array ? this.arena.integers : this.arena.floats;
  }
}

function copy(to: Values, toIndex: number, from: Values, fromIndex: number, count: number): void {
  if (count > SHORT_COPY) to.set(from.subarray(fromIndex, fromIndex + count), toIndex);
  else for (let i = 0; i < count; i++) to[toIndex + i] = from[fromIndex + i];
}
