import { messageOf } from "../../formats/error-message";
import { checkLimit } from "../limits";
import type { TraceSource } from "../source";
import { TraceError } from "./mapping";
import { gather } from "./open";

export interface DownloadOptions {
  readonly signal?: AbortSignal;
  /** `total` is undefined when the server does not say. */
  readonly onProgress?: (bytes: number, total: number | undefined) => void;
}

/** The file itself, for the address of its page on GitHub or the Hugging Face Hub. */
export function rawAddress(address: string): URL {
  const url = URL.canParse(address.trim()) ? new URL(address.trim()) : undefined;
  if (!url || !/^https?:$/.test(url.protocol))
    throw new TraceError("The address must start with https:// or http://");
  const page = /^(\/[^/]+\/[^/]+)\/(?:blob|raw)(\/.+)$/.exec(url.pathname);
  if (url.host === "github.com" && page)
    return new URL(`https://raw.githubusercontent.com${page[1]}${page[2]}`);
  if (url.host === "huggingface.co") url.pathname = url.pathname.replace("/blob/", "/resolve/");
  return url;
}

/** Keeps the file, so that it can be opened again with a corrected mapping without a second download. */
export async function downloadTrace(
  address: string,
  { signal, onProgress }: DownloadOptions = {},
): Promise<TraceSource> {
  const url = rawAddress(address);
  const name = url.pathname.split("/").at(-1) || url.host;
  const failed = (problem: string) => (error: unknown) => {
    signal?.throwIfAborted();
    throw new TraceError(`${problem} (${messageOf(error)})`);
  };
  const response = await fetch(url, { signal, credentials: "omit" }).catch(
    failed(
      `${url.host} cannot be reached, or does not let other sites read from it. Download ${name} and open the file`,
    ),
  );
  const reader = response.body?.getReader();
  try {
    if (!response.ok || !reader) throw new TraceError(`${url.host} answered ${response.status} for ${name}`);
    const stated = Number(response.headers.get("content-length"));
    checkLimit(stated, "heldBytes", "bytes to download");
    async function* chunks(body: ReadableStreamDefaultReader<Uint8Array>): AsyncGenerator<Uint8Array> {
      for (let bytes = 0; ; ) {
        const { done, value } = await body.read().catch(failed(`The download of ${name} broke off`));
        if (done) return;
        bytes += value.length;
        // A server that compresses states the compressed length.
        onProgress?.(bytes, bytes <= stated ? stated : undefined);
        yield value;
      }
    }
    return await gather(chunks(reader), name);
  } finally {
    // A stream that has already failed refuses to be cancelled, and its error is the one being thrown.
    await Promise.allSettled([reader?.cancel()]);
  }
}
