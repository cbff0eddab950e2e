import { Hono } from "hono";
import { z } from "zod";
import { BACKEND_NAMES, type BackendsReply } from "../../src/timing/api";
import { messageOf, parseAs } from "../../src/timing/schema";
import { requireTrainiumForm, resolveWorkload } from "../../src/timing/workload";
import { type ApiEnv, requireToken } from "../access/callers";
import { RateLimit } from "../access/rate-limit";
import type { Backend, Task } from "../backends/backend";
import type { Backends } from "../backends/choose";
import type { Limits } from "../limits";
import { jsonBody, Refusal } from "../refusal";
import { eventStream, STREAM_HEADERS } from "./event-stream";
import type { Scheduler } from "./scheduler";

const requestSchema = z.looseObject({
  backend: z.enum(BACKEND_NAMES).optional(),
  record: z.boolean().default(false),
  roofs: z.boolean().default(false),
});

function readRequest(body: unknown, backends: Backends): { backend: Backend; task: Task } {
  try {
    const { backend: name, record, roofs, ...settings } = parseAs(requestSchema, body, "The request");
    const workload = resolveWorkload(settings);
    const backend = name ? backends.all.find((offered) => offered.name === name) : backends.standard();
    if (!backend) {
      const offered = backends.all.map((other) => other.name).join(", ");
      throw new Error(`This server has no ${name} backend; it has ${offered}`);
    }
    const isCpu = backend.name === "cpu";
    if (!isCpu) requireTrainiumForm(workload);
    if (isCpu && record) throw new Error("Only a Trainium backend has an instruction record");
    return { backend, task: { workload, record, roofs: roofs && isCpu } };
  } catch (error) {
    throw new Refusal(400, "invalid", messageOf(error));
  }
}

export function runRoutes(backends: Backends, scheduler: Scheduler, limits: Limits): Hono<ApiEnv> {
  const starts = new RateLimit(limits.startBurst, limits.startsPerSecond);
  const streams = new Set<{ client: string }>();

  function openStream(client: string): () => void {
    const own = [...streams].filter((stream) => stream.client === client).length;
    if (streams.size >= limits.streams || own >= limits.streamsPerClient) {
      const most = `${limits.streamsPerClient} a client and ${limits.streams} in all`;
      throw new Refusal(429, "too-many-streams", `Too many event streams are open: the limit is ${most}`);
    }
    const stream = { client };
    streams.add(stream);
    return () => streams.delete(stream);
  }

  return new Hono<ApiEnv>()
    .get("/backends", async (context) => {
      const { authorized } = context.var.caller;
      const described = await Promise.all(backends.all.map((backend) => backend.describe()));
      return context.json({
        version: 1,
        default: backends.standard().name,
        authorized,
        // A reason can name paths and hosts, which are not for strangers.
        backends: described.map((info) => (authorized ? info : { ...info, reason: undefined })),
      } satisfies BackendsReply);
    })

    .post("/runs", requireToken, async (context) => {
      const { client } = context.var.caller;
      if (!starts.take(client)) {
        const most = `${limits.startBurst} at once, then ${limits.startsPerSecond} a second`;
        throw new Refusal(429, "rate", `Too many requests for runs: the limit is ${most}`);
      }
      const { backend, task } = readRequest(await jsonBody(context), backends);
      const reason = backend.refusal?.();
      if (reason) throw new Refusal(409, "unavailable", `The ${backend.name} backend cannot run. ${reason}`);
      return context.json({ ...scheduler.submit(client, backend, task), backend: backend.name }, 202);
    })

    .get("/runs/:id/events", requireToken, (context) => {
      const log = scheduler.find(context.req.param("id"));
      const lastId = context.req.header("Last-Event-ID") || "0";
      if (!/^\d+$/.test(lastId) || Number(lastId) > log.frames.length)
        throw new Refusal(400, "invalid", "Last-Event-ID is not the id of one of this run's events");
      // This status is what stops an EventSource from reconnecting for ever.
      if (log.hasEnded && Number(lastId) === log.frames.length) return context.body(null, 204);
      if (context.req.method === "HEAD") return context.body(null, 200, STREAM_HEADERS);
      context.env.outgoing.once("close", openStream(context.var.caller.client));
      return context.body(
        eventStream(log, Number(lastId), 1000 * limits.heartbeatSeconds),
        200,
        STREAM_HEADERS,
      );
    })

    .delete("/runs/:id", requireToken, (context) =>
      context.json({ cancelled: scheduler.cancel(context.req.param("id")) }),
    );
}
