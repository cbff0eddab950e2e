const ALIGNMENT = 64;
/** Kernels load whole vectors at ragged edges, so they read a little past the last block. */
const OVERREAD_BYTES = 64;
/** The module's own constants come first. */
const RESERVED_BYTES = 2048;

interface Span {
  start: number;
  end: number;
}

/** First-fit allocation in a WebAssembly memory. */
export class Arena {
  /** Asked to free something when no gap is large enough. Returns false when it has nothing left. */
  reclaim: () => boolean = () => false;

  /** In address order, and never touching. */
  private readonly gaps: Span[];
  private readonly sizes = new Map<number, number>();

  /** The whole memory, in values of 4 bytes. */
  readonly floats: Float32Array;
  readonly integers: Int32Array;

  constructor(readonly buffer: ArrayBufferLike) {
    this.floats = new Float32Array(buffer);
    this.integers = new Int32Array(buffer);
    this.gaps = [{ start: RESERVED_BYTES, end: buffer.byteLength - OVERREAD_BYTES }];
  }

  allocate(bytes: number): number {
    const size = Math.max(1, Math.ceil(bytes / ALIGNMENT)) * ALIGNMENT;
    do {
      const index = this.gaps.findIndex((gap) => gap.end - gap.start >= size);
      if (index < 0) continue;
      const gap = this.gaps[index];
      const address = gap.start;
      gap.start += size;
      if (gap.start === gap.end) this.gaps.splice(index, 1);
      this.sizes.set(address, size);
      return address;
    } while (this.reclaim());
    const megabytes = (count: number) => `${(count / 2 ** 20).toFixed(1)} MB`;
    throw new RangeError(
      `Out of memory: no room for ${megabytes(size)} more in the kernels' ${megabytes(this.buffer.byteLength)}`,
    );
  }

  free(address: number): void {
    const size = this.sizes.get(address);
    if (size === undefined) throw new RangeError(`Nothing is allocated at address ${address}`);
    this.sizes.delete(address);

    const freed = { start: address, end: address + size };
    let index = this.gaps.findIndex((gap) => gap.start > address);
    if (index < 0) index = this.gaps.length;
    if (this.gaps[index]?.start === freed.end) freed.end = this.gaps.splice(index, 1)[0].end;
    if (this.gaps[index - 1]?.end === freed.start) this.gaps[index - 1].end = freed.end;
    else this.gaps.splice(index, 0, freed);
  }
}
