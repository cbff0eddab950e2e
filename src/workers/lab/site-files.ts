/** Reads a file of the site by its path under public/. */
export type ReadSiteFile = (path: string, onProgress?: (share: number) => void) => Promise<Uint8Array>;

export function fetchFromSite(siteUrl: string): ReadSiteFile {
  return async (path, onProgress) => {
    try {
      const response = await fetch(new URL(path, siteUrl));
      if (!response.ok || !response.body) throw new Error(`the server answered ${response.status}`);
      const expected = Number(response.headers.get("Content-Length"));
      let received = 0;
      const counter = new TransformStream<Uint8Array, Uint8Array>({
        transform(chunk, controller) {
          received += chunk.length;
          if (expected > 0) onProgress?.(Math.min(1, received / expected));
          controller.enqueue(chunk);
        },
      });
      return new Uint8Array(await new Response(response.body.pipeThrough(counter)).arrayBuffer());
    } catch (error) {
      throw new Error(`${path} could not be downloaded: ${(error as Error).message}`);
    }
  };
}
