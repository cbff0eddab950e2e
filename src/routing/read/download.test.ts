import { createServer, type RequestListener } from "node:http";
import type { AddressInfo } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { loadsOf } from "../../../tests/support/captures";
import { downloadTrace, rawAddress } from "./download";
import { openTrace } from "./open";

async function serve(listener: RequestListener) {
  const server = createServer(listener);
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}/loads.csv`;
}

test("a download follows a redirect, reports progress, and opens twice", async () => {
  const url = await serve((request, response) => {
    if (request.url === "/moved") response.end("layer,expert,count\n0,1,5\n");
    else response.writeHead(302, { location: "/moved" }).end();
  });
  const progress: unknown[] = [];
  const source = await downloadTrace(url, { onProgress: (...bytes) => progress.push(bytes) });
  expect(progress.at(-1)).toEqual([25, 25]);
  expect(loadsOf((await openTrace(source)).trace)).toEqual([[0, 5]]);
  expect(loadsOf((await openTrace(source, { mapping: { experts: 3 } })).trace)).toEqual([[0, 5, 0]]);
});

test.each<[string, RequestListener]>([
  ["answered 404 for loads.csv", (_, response) => response.writeHead(404).end()],
  [
    "broke off",
    (_, response) => response.writeHead(200, { "content-length": 99 }).write("0,1", () => response.destroy()),
  ],
  ["more than the limit", (_, response) => response.writeHead(200, { "content-length": 2 ** 40 }).write("0")],
  ["cannot be reached", (request) => request.destroy()],
])("a failure says: %s", async (message, listener) => {
  await expect(downloadTrace(await serve(listener))).rejects.toThrow(message);
});

test("a page's address becomes its file's", () => {
  expect(rawAddress(" https://github.com/a/b/blob/main/c/d.csv ").href).toBe(
    "https://raw.githubusercontent.com/a/b/main/c/d.csv",
  );
  expect(rawAddress("https://huggingface.co/datasets/a/b/blob/main/d.npy").pathname).toBe(
    "/datasets/a/b/resolve/main/d.npy",
  );
  expect(() => rawAddress("trace.csv")).toThrow("must start with https://");
});
