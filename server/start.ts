import { once } from "node:events";
import { createServer, type Server } from "node:http";
import { type AddressInfo, isIPv6 } from "node:net";
import { networkInterfaces } from "node:os";
import { setImmediate } from "node:timers/promises";
import { getRequestListener } from "@hono/node-server";
import { newToken } from "./access/callers";
import { isLoopback } from "./access/origins";
import { createApp } from "./app";
import type { Backends } from "./backends/choose";
import { DEFAULT_LIMITS, type Limits } from "./limits";
import { Scheduler } from "./runs/scheduler";

export interface ServerOptions {
  readonly siteFolder: string;
  readonly host: string;
  /** Without one, the first free port from 4173 is taken. */
  readonly port?: number;
  /** The server closes them when it stops. */
  readonly backends: Backends;
  /** Names, such as a reverse proxy's, that it answers to besides its own. */
  readonly allowedHosts?: readonly string[];
  /** One is made if others can reach the server and none is given. */
  readonly token?: string;
  readonly limits?: Partial<Limits>;
  log(message: string): void;
}

export interface RunningServer {
  readonly url: string;
  /** Where other machines reach it. */
  readonly networkUrls: readonly string[];
  readonly token?: string;
  close(): Promise<void>;
}

const USUAL_PORTS = Array.from({ length: 20 }, (_, offset) => 4173 + offset);
const SLOW_REQUESTS = { headersTimeout: 10_000, requestTimeout: 20_000, connectionsCheckingInterval: 5000 };
/** Several heartbeats long, so only a connection that has stopped reading is this quiet. */
const STALLED_READER_MS = 60_000;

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

function networkAddresses(): string[] {
  return Object.values(networkInterfaces())
    .flatMap((addresses) => addresses ?? [])
    .filter(({ family, internal }) => family === "IPv4" && !internal)
    .map(({ address }) => address);
}

/** Resolves once the server answers. */
export async function startServer(options: ServerOptions): Promise<RunningServer> {
  const { host, port, backends, allowedHosts = [] } = options;
  const limits = { ...DEFAULT_LIMITS, ...options.limits };
  const isPrivate = isLoopback(host) && allowedHosts.length === 0;
  const token = options.token ?? (isPrivate ? undefined : newToken());
  const scheduler = new Scheduler(limits);
  const server = createServer(SLOW_REQUESTS).setTimeout(STALLED_READER_MS);

  async function stopWork(): Promise<void> {
    await scheduler.close();
    await Promise.all(backends.all.map((backend) => backend.close?.()));
  }
  try {
    const app = createApp({ ...options, allowedHosts, token, scheduler, limits });
    server.on("request", getRequestListener(app.fetch));
    await listen(server, host, port === undefined ? USUAL_PORTS : [port]);
  } catch (error) {
    await stopWork();
    throw error;
  }

  const urlOf = (name: string) =>
    `http://${isIPv6(name) ? `[${name}]` : name}:${(server.address() as AddressInfo).port}/`;
  const isEverywhere = host === "0.0.0.0" || host === "::";
  return {
    url: urlOf(isEverywhere ? "127.0.0.1" : host),
    networkUrls: isEverywhere ? networkAddresses().map(urlOf) : [],
    token,
    async close() {
      const closed = once(server.close(), "close");
      await stopWork();
      // One turn of the event loop lets each stream send its last event.
      await setImmediate();
      server.closeAllConnections();
      await closed;
    },
  };
}
