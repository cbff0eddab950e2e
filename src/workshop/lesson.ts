import * as z from "zod";

const ids = z.array(z.string().max(100)).max(500);

/** What a teacher adds to a notebook. Without a list of chapters or exercises, all are shown. */
export const lessonSchema = z.object({
  chapters: ids.optional(),
  exercises: ids.optional(),
});

export type Lesson = z.output<typeof lessonSchema>;
