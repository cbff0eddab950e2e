import * as z from "zod";
import { LONGEST_MESSAGE, MOST_PRINTED_LINES, type Reply } from "./protocol";

const text = z.string().max(LONGEST_MESSAGE);
const answer = { id: z.number(), printed: z.array(text).max(MOST_PRINTED_LINES) };

/** Code in the sandbox can replace whatever it likes in there, so nothing that comes out is taken on trust. */
export const replySchema: z.ZodType<Reply> = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("alive") }),
  z.object({ kind: z.literal("value"), value: z.unknown().optional(), ...answer }),
  z.object({
    kind: z.literal("failure"),
    failure: z.object({ name: text, message: text, file: text.optional(), line: z.int().min(1).optional() }),
    ...answer,
  }),
]);
