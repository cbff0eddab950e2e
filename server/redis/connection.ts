/** What a server and its workers agree on. Only `--redis` loads this folder. */
import { Redis } from "ioredis";
import { messageOf } from "../../src/formats/error-message";
import type { PythonBackendName } from "../python/protocol";

/** A queue for each kind of worker, so that a run meant for a device is never modelled instead. */
export const queueName = (kind: PythonBackendName): string => `moe-lab-v1-${kind}`;

/** A sorted set of workers, by the time of Redis's own clock at which each last spoke. */
export const workersKey = (kind: PythonBackendName): string => `${queueName(kind)}:workers`;
export const WORKER_SILENCE_SECONDS = 6;

/** Exists while a server waits for the job. Deleting it cancels; so does the server's death, in time. */
export const wantedKey = (jobId: string): string => `moe-lab-v1:wanted:${jobId}`;
export const WANTED_SECONDS = 30;

export async function redisSeconds(redis: Redis): Promise<number> {
  return Number((await redis.time())[0]);
}

/** Fails if Redis is not there now. Once connected, it reconnects by itself and logs each outage once. */
export async function connect(
  url: string,
  role: "server" | "worker",
  log: (message: string) => void,
): Promise<Redis> {
  // The URL may hold a password, so messages name only its host.
  const { host } = new URL(url);
  const redis = new Redis(url, {
    lazyConnect: true,
    connectTimeout: 5000,
    // A worker outwaits an outage. A server has people waiting, and must tell them.
    ...(role === "worker"
      ? { maxRetriesPerRequest: null }
      : { enableOfflineQueue: false, commandTimeout: 5000 }),
  });
  let [isUp, lastError] = [false, undefined as unknown];
  redis.on("ready", () => {
    isUp = true;
  });
  redis.on("error", (error) => {
    if (isUp) log(`Redis at ${host} is away (${error.message}); reconnecting`);
    [isUp, lastError] = [false, error];
  });
  const giveUp = setTimeout(() => redis.disconnect(), 6000);
  try {
    await redis.connect();
    await redis.ping();
  } catch (error) {
    redis.disconnect();
    throw new Error(`Cannot use Redis at ${host}: ${messageOf(lastError ?? error)}`);
  } finally {
    clearTimeout(giveUp);
  }
  return redis;
}
