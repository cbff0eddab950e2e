import type { Context, MiddlewareHandler } from "hono";
import { bodyLimit } from "hono/body-limit";
import type { ClientErrorStatusCode } from "hono/utils/http-status";
import { messageOf } from "../src/formats/error-message";

/** A request that the API turns down. It becomes `{error, code}`. */
export class Refusal extends Error {
  constructor(
    readonly status: ClientErrorStatusCode,
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

export async function jsonBody(context: Context): Promise<unknown> {
  try {
    return await context.req.json();
  } catch {
    throw new Refusal(400, "invalid", "The request's body must be JSON");
  }
}

/** Turns whatever `read` throws about a request into a refusal. */
export function orInvalid<Value>(read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    throw new Refusal(400, "invalid", messageOf(error));
  }
}

export function limitBody(maxSize: number): MiddlewareHandler {
  return bodyLimit({
    maxSize,
    onError() {
      throw new Refusal(413, "too-large", `A request's body may be at most ${maxSize} bytes`);
    },
  });
}
