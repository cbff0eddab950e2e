/** Small pieces shared by the schemas of everything that comes from a file, a socket or Python. */
import { z } from "zod";

export const label = z.string().min(1).max(500);
export const positive = z.number().positive();
export const amount = z.number().nonnegative();
export const count = z.int().nonnegative();

/** Parses `value`, or throws one line that names `subject` and the first field at fault. */
export function parseAs<Value>(schema: z.ZodType<Value>, value: unknown, subject: string): Value {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  const [{ path, message }] = parsed.error.issues;
  throw new Error(`${subject} is not valid: ${path.length > 0 ? `${path.join(".")}: ` : ""}${message}`);
}
