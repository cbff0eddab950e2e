import { Hono } from "hono";
import { bodyLimit } from "hono/body-limit";
import { type ApiEnv, callerRoutes } from "./access/callers";
import { checkHost, checkOrigin, isLoopback } from "./access/origins";
import type { Backends } from "./backends/choose";
import type { Limits } from "./limits";
import { PAGE_HEADERS } from "./page-headers";
import { Refusal } from "./refusal";
import { runRoutes } from "./runs/routes";
import type { Scheduler } from "./runs/scheduler";
import { siteRoutes } from "./site";

export interface AppOptions {
  readonly siteFolder: string;
  readonly host: string;
  readonly allowedHosts: readonly string[];
  readonly token?: string;
  readonly backends: Backends;
  readonly scheduler: Scheduler;
  readonly limits: Limits;
  log(message: string): void;
}

const REFUSAL_HEADERS: Record<number, Record<string, string>> = {
  401: { "WWW-Authenticate": "Bearer" },
  429: { "Retry-After": "1" },
};

/** The API under /api, and the notebook everywhere else. */
export function createApp(options: AppOptions): Hono<ApiEnv> {
  const { host, allowedHosts, limits } = options;
  const refuseBody = () => {
    throw new Refusal(413, "too-large", `A request's body may be at most ${limits.bodyBytes} bytes`);
  };
  return (
    new Hono<ApiEnv>()
      .use("/api/*", (context, next) => {
        for (const [name, value] of Object.entries(PAGE_HEADERS)) context.header(name, value);
        context.header("Cache-Control", "no-store");
        return next();
      })
      // On an open address the notebook is public, under whatever name the network gives the machine.
      .use(isLoopback(host) ? "*" : "/api/*", checkHost(host, allowedHosts))
      .use("/api/*", checkOrigin(allowedHosts), bodyLimit({ maxSize: limits.bodyBytes, onError: refuseBody }))
      .route("/api", callerRoutes(options.token, limits))
      .route("/api", runRoutes(options.backends, options.scheduler, limits))
      .all("/api/*", ({ req }) => {
        throw new Refusal(404, "unknown-route", `There is no route ${req.method} ${req.path.slice(0, 100)}`);
      })
      .route("/", siteRoutes(options.siteFolder))
      .onError((error, context) => {
        if (error instanceof Refusal)
          return context.json(
            { error: error.message, code: error.code },
            error.status,
            REFUSAL_HEADERS[error.status],
          );
        options.log(`${context.req.method} ${context.req.path} failed: ${error.message}`);
        return context.json({ error: "The server failed on this request", code: "internal" }, 500);
      })
  );
}
