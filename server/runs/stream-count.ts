import type { Context } from "hono";
import type { ApiEnv } from "../access/callers";
import type { Limits } from "../limits";
import { Refusal } from "../refusal";

/** The event streams that are open. Attendees have a total of their own, so they cannot crowd the teacher out. */
export class StreamCount {
  private readonly open = new Map<string, number>();

  constructor(private readonly limits: Limits) {}

  /** Counts this request until its connection closes, or refuses it. */
  hold(context: Context<ApiEnv>): void {
    const { client, role } = context.var.caller;
    const { streams, streamsPerAttendee, streamsPerClient } = this.limits;
    const each = role === "attendee" ? streamsPerAttendee : streamsPerClient;
    const [own, all] = [`${role} ${client}`, role];
    if ((this.open.get(all) ?? 0) >= streams || (this.open.get(own) ?? 0) >= each) {
      const most = `${each} a client and ${streams} in all`;
      throw new Refusal(429, "too-many-streams", `Too many event streams are open: the limit is ${most}`);
    }
    const count = (change: number) => {
      for (const key of [own, all]) {
        const open = (this.open.get(key) ?? 0) + change;
        if (open > 0) this.open.set(key, open);
        else this.open.delete(key);
      }
    };
    count(1);
    context.env.outgoing.once("close", () => count(-1));
  }
}
