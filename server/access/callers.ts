/** Who is calling. Programs send the token; a browser trades it for a cookie that is good for this API alone. */
import { createHash, createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import type { HttpBindings } from "@hono/node-server";
import { type Context, Hono, type MiddlewareHandler } from "hono";
import { getCookie, setCookie } from "hono/cookie";
import { z } from "zod";
import type { Limits } from "../limits";
import { jsonBody, Refusal } from "../refusal";
import { RateLimit } from "./rate-limit";

export interface Caller {
  /** Whose turn and whose limits: a browser's session, or else the address. */
  readonly client: string;
  readonly authorized: boolean;
}

export interface ApiEnv {
  Bindings: HttpBindings;
  Variables: { caller: Caller };
}

const SESSION_SECONDS = 7 * 24 * 3600;

export function newToken(): string {
  return randomBytes(18).toString("base64url");
}

function isSame(a: string, b: string): boolean {
  const digest = (text: string) => createHash("sha256").update(text).digest();
  return timingSafeEqual(digest(a), digest(b));
}

export const requireToken: MiddlewareHandler<ApiEnv> = (context, next) => {
  if (context.var.caller.authorized) return next();
  const remedy = 'open the link that it printed, or send "Authorization: Bearer TOKEN"';
  throw new Refusal(401, "unauthorized", `Runs on this server need its token: ${remedy}`);
};

/** Sets `caller` for every later route, and serves /session. Without a token, every caller is authorized. */
export function callerRoutes(token: string | undefined, limits: Limits): Hono<ApiEnv> {
  const wrongTokens = new RateLimit(limits.wrongTokenBurst, 1);
  const addressOf = (context: Context<ApiEnv>) => context.env.incoming.socket.remoteAddress ?? "unknown";
  // Signed, not stored: sessions outlive a restart, and end when the token changes.
  const sign = (text: string) => createHmac("sha256", `moe-lab ${token}`).update(text).digest("base64url");
  // Cookies ignore ports, so two servers on one host need two names.
  const cookieName = (context: Context<ApiEnv>) => `moe-lab-${context.env.incoming.socket.localPort}`;

  function isToken(context: Context<ApiEnv>, given: string): boolean {
    if (token === undefined) return true;
    if (!wrongTokens.hasRoom(addressOf(context)))
      throw new Refusal(429, "rate", "Too many wrong tokens from this address: wait a moment");
    if (isSame(given, token)) return true;
    wrongTokens.take(addressOf(context));
    return false;
  }

  function sessionOf(context: Context<ApiEnv>): string | undefined {
    const [id, expiry, signature = ""] = getCookie(context, cookieName(context))?.split(".") ?? [];
    return Number(expiry) > Date.now() / 1000 && isSame(signature, sign(`${id}.${expiry}`)) ? id : undefined;
  }

  function openSession(context: Context<ApiEnv>, given: string): void {
    if (!isToken(context, given.trim()))
      throw new Refusal(401, "unauthorized", "That is not this server's token");
    // Signing in again keeps the same place in the queue and the same limits.
    const id = sessionOf(context) ?? randomBytes(12).toString("base64url");
    const session = `${id}.${Math.floor(Date.now() / 1000) + SESSION_SECONDS}`;
    setCookie(context, cookieName(context), `${session}.${sign(session)}`, {
      path: "/api",
      httpOnly: true,
      sameSite: "Strict",
      secure: context.req.header("X-Forwarded-Proto") === "https",
      maxAge: SESSION_SECONDS,
    });
  }

  return new Hono<ApiEnv>()
    .use((context, next) => {
      const session = sessionOf(context);
      const bearer = context.req.header("Authorization")?.match(/^Bearer +(.+)/i)?.[1];
      const authorized =
        token === undefined || session !== undefined || (bearer !== undefined && isToken(context, bearer));
      context.set("caller", { client: session ?? addressOf(context), authorized });
      return next();
    })
    .get("/backends", (context, next) => {
      // Browsers that share an address, as through a tunnel, still take turns where no token is asked for.
      if (token === undefined && !sessionOf(context)) openSession(context, "");
      return next();
    })
    .get("/session", (context) => {
      openSession(context, context.req.query("token") ?? "");
      // The token leaves the address bar before any page has run.
      return context.redirect("../", 303);
    })
    .post("/session", async (context) => {
      const body = z.object({ token: z.string() }).safeParse(await jsonBody(context)).data;
      openSession(context, body?.token ?? "");
      return context.json({ authorized: true });
    });
}
