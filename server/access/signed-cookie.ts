import { createHash, createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import type { HttpBindings } from "@hono/node-server";
import type { Context } from "hono";
import { getCookie, setCookie } from "hono/cookie";

const SESSION_SECONDS = 7 * 24 * 3600;

export function isSame(a: string, b: string): boolean {
  const digest = (text: string) => createHash("sha256").update(text).digest();
  return timingSafeEqual(digest(a), digest(b));
}

function isEncrypted(context: Context): boolean {
  const { socket } = (context.env as HttpBindings).incoming;
  return "encrypted" in socket || context.req.header("X-Forwarded-Proto") === "https";
}

/** A browser's random id. It is signed, not stored: it outlives a restart, and ends when the key changes. */
export class SignedCookie {
  constructor(
    private readonly prefix: string,
    private readonly key: string,
  ) {}

  read(context: Context): string | undefined {
    const [id, expiry, signature = ""] = getCookie(context, this.nameFor(context))?.split(".") ?? [];
    const isValid = Number(expiry) > Date.now() / 1000 && isSame(signature, this.sign(`${id}.${expiry}`));
    return isValid ? id : undefined;
  }

  /** Signing in again keeps the id, and with it the same place in the queue and the same limits. */
  issue(context: Context): string {
    const id = this.read(context) ?? randomBytes(12).toString("base64url");
    const session = `${id}.${Math.floor(Date.now() / 1000) + SESSION_SECONDS}`;
    setCookie(context, this.nameFor(context), `${session}.${this.sign(session)}`, {
      path: "/api",
      httpOnly: true,
      sameSite: "Strict",
      secure: isEncrypted(context),
      maxAge: SESSION_SECONDS,
    });
    return id;
  }

  private sign(text: string): string {
    return createHmac("sha256", this.key).update(text).digest("base64url");
  }

  /** Cookies ignore ports, and plain http may not replace one that was set over HTTPS. */
  private nameFor(context: Context): string {
    const { localPort } = (context.env as HttpBindings).incoming.socket;
    return `${this.prefix}-${localPort}${isEncrypted(context) ? "s" : ""}`;
  }
}
