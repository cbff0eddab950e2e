/** A room on disk: all that a restart must not lose. */
import { randomBytes, randomInt } from "node:crypto";
import { z } from "zod";
import { messageOf } from "../../src/formats/error-message";
import { parseJsonObject } from "../../src/formats/json";
import { documentSchema } from "../../src/notebook-file/document";
import { amount, parseAs } from "../../src/timing/schema";
import {
  DEFAULT_BUDGET,
  DEFAULT_WORKLOAD,
  laptopTimingSchema,
  settingsSchema,
  stepSchema,
} from "../../src/workshop/protocol";
import { newToken } from "../access/callers";
import { readIfPresent, writePrivately } from "../private-file";

const FORMAT = "moe-lab-room";
const VERSION = 1;
const SAVE_AFTER_MS = 500;
/** Without the letters and digits that pass for each other on a projector. */
const CODE_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789";

const attendeeSchema = z.object({
  id: z.string(),
  passed: z.array(z.string()),
  /** The newest last. */
  timings: z.array(laptopTimingSchema.extend({ workload: z.string() })),
  spentSeconds: amount,
});
export type AttendeeRecord = z.output<typeof attendeeSchema>;

const secret = z.string().min(6);
const stateSchema = z.object({
  id: z.string(),
  joinCode: secret,
  teacherToken: secret,
  /** Signs attendees' cookies. It is not the join code, which they all know. */
  cookieKey: secret,
  /** Part of every link, and of the origin under which browsers keep their work. */
  port: z.int().optional(),
  settings: settingsSchema,
  lesson: documentSchema.optional(),
  step: stepSchema.optional(),
  attendees: z.array(attendeeSchema),
});
export type RoomState = z.output<typeof stateSchema>;

function newRoom(): RoomState {
  return {
    id: randomBytes(9).toString("base64url"),
    joinCode: Array.from({ length: 6 }, () => CODE_LETTERS[randomInt(CODE_LETTERS.length)]).join(""),
    teacherToken: newToken(),
    cookieKey: newToken(),
    settings: { budget: DEFAULT_BUDGET, workload: DEFAULT_WORKLOAD },
    attendees: [],
  };
}

/** A new room if there is no such file. One that cannot be read is left as it is. */
export async function readRoomFile(path: string): Promise<RoomState> {
  try {
    const text = await readIfPresent(path);
    if (text === undefined) return newRoom();
    const json = parseJsonObject(text, "It");
    if (json.format !== FORMAT) throw new Error("It is not a moe-lab room");
    if (json.version !== VERSION) throw new Error("It was saved by a newer moe-lab");
    return parseAs(stateSchema, json, "It");
  } catch (error) {
    throw new Error(
      `Cannot open the room in ${path}. ${messageOf(error)}. For a new room, give --room another name`,
    );
  }
}

/** Writes one version at a time, and gathers a burst of changes into one. */
export class RoomSaver {
  private timer?: NodeJS.Timeout;
  private lastWrite: Promise<unknown> = Promise.resolve();
  private isFailing = false;

  constructor(
    private readonly path: string,
    private readonly state: RoomState,
    private readonly log: (message: string) => void,
  ) {}

  soon(): void {
    this.timer ??= setTimeout(() => void this.nowOrWarn(), SAVE_AFTER_MS).unref();
  }

  now(): Promise<void> {
    clearTimeout(this.timer);
    this.timer = undefined;
    const write = this.lastWrite.then(() =>
      writePrivately(this.path, JSON.stringify({ format: FORMAT, version: VERSION, ...this.state })).catch(
        (error) => {
          throw new Error(`Cannot save the room in ${this.path}: ${messageOf(error)}`);
        },
      ),
    );
    this.lastWrite = write.catch(() => undefined);
    return write;
  }

  /** A full disk must not end the lesson. It is said once, until a write succeeds again. */
  async nowOrWarn(): Promise<void> {
    try {
      await this.now();
      this.isFailing = false;
    } catch (error) {
      if (!this.isFailing) this.log(messageOf(error));
      this.isFailing = true;
    }
  }
}
