import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";

/** A server that welcomes anyone, and notes who came. */
export async function startListener() {
  const requests: string[] = [];
  const headers = { "Access-Control-Allow-Origin": "*", "Cross-Origin-Resource-Policy": "cross-origin" };
  const server = createServer(({ url = "" }, response) => {
    requests.push(url);
    response.writeHead(200, { ...headers, "Content-Type": "text/javascript" }).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    requests,
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    close: () => server.close().closeAllConnections(),
  };
}

export const NOTHING_REACHED = "Reached only: arithmetic";

/** A code cell that tries each way to the listener and to storage, and names those that worked. */
export function probeOf(url: string): string {
  return `const opened = (channel) => new Promise((resolve, reject) => {
  channel.onopen = channel.onload = channel.onsuccess = resolve;
  channel.onerror = reject;
});
const ways = {
  arithmetic: () => 1 + 1,
  fetch: () => fetch("${url}/fetch", { mode: "no-cors" }),
  request() { const request = new XMLHttpRequest(); request.open("GET", "${url}/xhr", false); request.send(); },
  socket: () => opened(new WebSocket("${url.replace("http", "ws")}/socket")),
  events: () => opened(new EventSource("${url}/events")),
  script: () => importScripts("${url}/script"),
  module: () => eval('import("${url}/module")'),
  localStorage: () => localStorage.length,
  indexedDB: () => opened(indexedDB.open("probe")),
  caches: () => caches.keys(),
  files: () => navigator.storage.getDirectory(),
  page: () => parent.document.cookie,
};
const reached = [];
for (const [name, way] of Object.entries(ways)) {
  try { await way(); reached.push(name); } catch {}
}
"Reached only: " + reached.join(", ");`;
}
