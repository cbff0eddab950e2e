/** Who is calling. Programs send the token; a browser trades it for a cookie that is good for this API alone. */
import { randomBytes } from "node:crypto";
import type { HttpBindings } from "@hono/node-server";
import { type Context, Hono, type MiddlewareHandler } from "hono";
import { z } from "zod";
import type { Limits } from "../limits";
import { jsonBody, Refusal } from "../refusal";
import { RateLimit } from "./rate-limit";
import { isSame, SignedCookie } from "./signed-cookie";

export interface Caller {
  /** Whose turn and whose limits: a browser's session, or else the address. */
  readonly client: string;
  /** An owner has the token, or needs none. An attendee has joined a workshop, and runs within its budget. */
  readonly role: "owner" | "attendee" | "stranger";
}

export interface ApiEnv {
  Bindings: HttpBindings;
  Variables: { caller: Caller };
}

export function newToken(): string {
  return randomBytes(18).toString("base64url");
}

export function addressOf(context: Context<ApiEnv>): string {
  return context.env.incoming.socket.remoteAddress ?? "unknown";
}

export const requireToken: MiddlewareHandler<ApiEnv> = (context, next) => {
  if (context.var.caller.role !== "stranger") return next();
  const remedy = 'open the link that it printed, or send "Authorization: Bearer TOKEN"';
  throw new Refusal(401, "unauthorized", `Runs on this server need its token: ${remedy}`);
};

/** Compares what callers give with a secret, and slows down an address that keeps guessing. */
export function secretCheck(secret: string, plural: string, limits: Limits) {
  const wrong = new RateLimit(limits.wrongTokenBurst, 1);
  return (context: Context<ApiEnv>, given: string): boolean => {
    if (!wrong.hasRoom(addressOf(context)))
      throw new Refusal(429, "rate", `Too many wrong ${plural} from this address: wait a moment`);
    if (isSame(given, secret)) return true;
    wrong.take(addressOf(context));
    return false;
  };
}

/** Sets `caller` for every later route, and serves /session. Without a token, every caller is an owner. */
export function callerRoutes(
  token: string | undefined,
  limits: Limits,
  attendees?: SignedCookie,
): Hono<ApiEnv> {
  const isToken = token === undefined ? () => true : secretCheck(token, "tokens", limits);
  const sessions = new SignedCookie("moe-lab", `moe-lab ${token}`);

  function callerOf(context: Context<ApiEnv>): Caller {
    const session = sessions.read(context);
    const bearer = context.req.header("Authorization")?.match(/^Bearer +(.+)/i)?.[1];
    if (token === undefined || session !== undefined || (bearer !== undefined && isToken(context, bearer)))
      return { client: session ?? addressOf(context), role: "owner" };
    const attendee = attendees?.read(context);
    return attendee
      ? { client: attendee, role: "attendee" }
      : { client: addressOf(context), role: "stranger" };
  }

  function openSession(context: Context<ApiEnv>, given: string): void {
    if (!isToken(context, given.trim()))
      throw new Refusal(401, "unauthorized", "That is not this server's token");
    sessions.issue(context);
  }

  return new Hono<ApiEnv>()
    .use((context, next) => {
      context.set("caller", callerOf(context));
      return next();
    })
    .get("/backends", (context, next) => {
      // Browsers that share an address, as through a tunnel, still take turns where no token is asked for.
      if (token === undefined && !sessions.read(context)) sessions.issue(context);
      return next();
    })
    .get("/session", (context) => {
      openSession(context, context.req.query("token") ?? "");
      // The token leaves the address bar before any page has run.
      return context.redirect(attendees ? "../#room" : "../", 303);
    })
    .post("/session", async (context) => {
      const body = z.object({ token: z.string() }).safeParse(await jsonBody(context)).data;
      openSession(context, body?.token ?? "");
      return context.json({ authorized: true });
    });
}
