import type { Arena } from "./arena";

type Values = Float32Array | Int32Array | Uint16Array;

const bytesOf = (values: Values) => new Uint8Array(values.buffer, values.byteOffset, values.byteLength);

/**
 * The addresses that one kernel call works on. Arrays that already live in the arena are used
 * where they are; others are copied in, and copied back when the call ends.
 */
export class Frame {
  private readonly borrowed: number[] = [];
  private readonly results: { address: number; values: Values }[] = [];

  constructor(private readonly arena: Arena) {}

  scratch(bytes: number): number {
    const address = this.arena.allocate(bytes);
    this.borrowed.push(address);
    return address;
  }

  input(values: Values): number {
    if (values.buffer === this.arena.buffer) return values.byteOffset;
    const address = this.scratch(values.byteLength);
    new Uint8Array(this.arena.buffer, address, values.byteLength).set(bytesOf(values));
    return address;
  }

  output(values: Values): number {
    if (values.buffer === this.arena.buffer) return values.byteOffset;
    return this.copyBackLater(values, this.scratch(values.byteLength));
  }

  inputAndOutput(values: Values): number {
    if (values.buffer === this.arena.buffer) return values.byteOffset;
    return this.copyBackLater(values, this.input(values));
  }

  close(): void {
    for (const { address, values } of this.results) {
      bytesOf(values).set(new Uint8Array(this.arena.buffer, address, values.byteLength));
    }
    for (const address of this.borrowed) this.arena.free(address);
  }

  private copyBackLater(values: Values, address: number): number {
    this.results.push({ address, values });
    return address;
  }
}

export function withFrame(arena: Arena, work: (frame: Frame) => void): void {
  const frame = new Frame(arena);
  try {
    work(frame);
  } finally {
    frame.close();
  }
}

/** The address of the 4-byte value number `index`. */
export function at(address: number, index: number): number {
  return address + 4 * index;
}
