import * as z from "zod";
import { LIMITS } from "./limits";

const index = z.int().min(0).max(1_000_000);

/** An object with at most `most` entries. */
export function namedEntries<Value extends z.ZodType>(name: z.ZodString, value: Value, most: number) {
  return z
    .record(name, value)
    .refine((all) => Object.keys(all).length <= most, `has more than ${most} entries`);
}

/** What the figures show: all that a reader sets, apart from code. A part left out has its default. */
export const viewSchema = z.object({
  prompt: z.string().max(LIMITS.promptCharacters).optional(),
  /** Absent when a real checkpoint is open: that is a download, and may need a token. */
  weights: z.enum(["trained", "untrained"]).optional(),
  router: z
    .object({
      topK: index.min(1).optional(),
      temperature: z.number().positive().optional(),
      disabledExperts: z
        .array(z.object({ layer: index, expert: index }))
        .max(10_000)
        .optional(),
    })
    .optional(),
  selection: z
    .object({
      token: index.optional(),
      layer: index.default(0),
      expert: index.optional(),
      head: index.default(0),
    })
    .optional(),
  controls: namedEntries(
    z.string().max(100),
    z.union([z.number(), z.boolean(), z.string().max(LIMITS.promptCharacters)]),
    LIMITS.controls,
  ).optional(),
});

export type View = z.output<typeof viewSchema>;
