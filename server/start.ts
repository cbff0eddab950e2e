import { once } from "node:events";
import { createServer, type Server } from "node:http";
import { type AddressInfo, isIPv6 } from "node:net";
import { getRequestListener } from "@hono/node-server";
import { siteRoutes } from "./site";

export interface ServerOptions {
  readonly siteFolder: string;
  readonly host: string;
  /** Without one, the first free port from 4173 is taken. */
  readonly port?: number;
}

export interface RunningServer {
  readonly url: string;
  close(): Promise<void>;
}

const USUAL_PORTS = Array.from({ length: 20 }, (_, offset) => 4173 + offset);

async function listen(server: Server, host: string, ports: readonly number[]): Promise<void> {
  for (const port of ports) {
    try {
      await once(server.listen(port, host), "listening");
      return;
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      if (code !== "EADDRINUSE") throw new Error(`Cannot listen on ${host}, port ${port}: ${message}`);
    }
  }
  const taken = ports.length === 1 ? `Port ${ports[0]} is` : `Ports ${ports[0]} to ${ports.at(-1)} are`;
  throw new Error(`${taken} in use: choose another with --port`);
}

/** Resolves once the server answers. */
export async function startServer({ siteFolder, host, port }: ServerOptions): Promise<RunningServer> {
  const server = createServer(getRequestListener(siteRoutes(siteFolder).fetch));
  await listen(server, host, port === undefined ? USUAL_PORTS : [port]);

  const reachableHost = host === "0.0.0.0" || host === "::" ? "127.0.0.1" : host;
  return {
    url: `http://${isIPv6(reachableHost) ? `[${reachableHost}]` : reachableHost}:${(server.address() as AddressInfo).port}/`,
    async close() {
      server.close().closeAllConnections();
      await once(server, "close");
    },
  };
}
