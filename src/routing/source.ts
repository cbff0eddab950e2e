/** The bytes of one file, wherever it is kept. */
export interface TraceSource {
  /** For messages. A format is known by its content, never by its name. */
  readonly name: string;
  readonly size: number;
  /** Returns bytes that the caller may keep. */
  read(offset: number, length: number): Promise<Uint8Array>;
}

/** A dropped File, or any other Blob. */
export function blobSource(blob: Blob, name = (blob as File).name ?? "The file"): TraceSource {
  return {
    name,
    size: blob.size,
    read: async (offset, length) => new Uint8Array(await blob.slice(offset, offset + length).arrayBuffer()),
  };
}

export function bytesSource(bytes: Uint8Array, name: string): TraceSource {
  return {
    name,
    size: bytes.length,
    read: async (offset, length) => new Uint8Array(bytes.subarray(offset, offset + length)),
  };
}

/** A part of a source, as a source of its own. */
export function sliceSource(source: TraceSource, start: number, size: number): TraceSource {
  return {
    name: source.name,
    size,
    read: (offset, length) => source.read(start + offset, Math.max(0, Math.min(length, size - offset))),
  };
}

export async function* chunksOf(source: TraceSource, chunkBytes = 2 ** 20): AsyncGenerator<Uint8Array> {
  for (let offset = 0; offset < source.size; offset += chunkBytes) {
    yield await source.read(offset, Math.min(chunkBytes, source.size - offset));
  }
}
