import type { Context } from "hono";
import type { ClientErrorStatusCode } from "hono/utils/http-status";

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
