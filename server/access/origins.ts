/** Keeps other sites' pages out: Origin stops their requests, and Host stops a name rebound to this machine. */
import { isIP } from "node:net";
import { hostname } from "node:os";
import type { MiddlewareHandler } from "hono";
import { Refusal } from "../refusal";

const bare = (host: string) => host.replace(/^\[|\]$|\.$/g, "").toLowerCase();
const parse = (url: string) => (URL.canParse(url) ? new URL(url) : undefined);

export function isLoopback(host: string): boolean {
  const name = bare(host);
  if (isIP(name)) return name === "::1" || /^(::ffff:)?127\./.test(name);
  return name === "localhost" || name.endsWith(".localhost");
}

/** `host` is the address that the server listens on, and `allowed` the names that its owner added. */
export function checkHost(host: string, allowed: readonly string[]): MiddlewareHandler {
  const isOpen = !isLoopback(host);
  const names = [...allowed, ...(isOpen ? [host, hostname(), `${hostname()}.local`] : [])].map(bare);
  return (context, next) => {
    const asked = bare(parse(`http://${context.req.header("Host")}`)?.hostname ?? "");
    // Only a name can be rebound, so an open server answers to every address.
    if (isLoopback(asked) || names.includes(asked) || (isOpen && isIP(asked))) return next();
    const remedy = `If the name is yours, start the server with --allow-host ${asked}`;
    throw new Refusal(403, "host", `This server does not answer to "${asked}". ${remedy}`);
  };
}

export function checkOrigin(allowed: readonly string[]): MiddlewareHandler {
  return (context, next) => {
    const sent = context.req.header("Origin");
    if (sent === undefined) return next();
    const origin = parse(sent);
    const isOwn = origin && origin.host === parse(`${origin.protocol}//${context.req.header("Host")}`)?.host;
    // A reverse proxy may rewrite Host, and leaves Origin as the browser sent it.
    const isProxied = origin?.port === "" && allowed.map(bare).includes(bare(origin.hostname));
    if (isOwn || isProxied) return next();
    throw new Refusal(403, "origin", "Only this server's own pages may call its API");
  };
}
