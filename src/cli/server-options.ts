/** Options that `serve`, `worker` and `run` share. Their errors never quote a value, which may be a secret. */
import { Option } from "commander";
import { DEFAULT_LIMITS } from "../../server/limits";
import { wholeNumber } from "./arguments";
import { oneLine } from "./output";

const SHORTEST_TOKEN = 8;

export function log(message: string): void {
  console.error(oneLine(message));
}

/** One of `names`, or a server's URL. */
export function parseBackend<Name extends string>(text: string, names: readonly Name[]): Name | URL {
  const name = names.find((known) => known === text);
  if (name) return name;
  if (!/^https?:\/\//i.test(text) || !URL.canParse(text))
    throw new Error(`--backend must be ${names.join(", ")} or a URL that starts with http:// or https://`);
  const url = new URL(text);
  if (url.username || url.password)
    throw new Error("The backend's URL cannot hold a password: put its token in MOE_LAB_BACKEND_TOKEN");
  return url;
}

function parseRedis(text: string): string {
  if (/^rediss?:\/\//.test(text) && URL.canParse(text)) return text;
  throw new Error("--redis must be a URL such as redis://127.0.0.1:6379");
}

/** An empty variable counts as none. */
export function parseToken(text = ""): string | undefined {
  const token = text.trim();
  if (token === "") return undefined;
  if (token.length >= SHORTEST_TOKEN && /^[!-~]+$/.test(token)) return token;
  throw new Error(`A token needs at least ${SHORTEST_TOKEN} characters: ASCII, without spaces`);
}

export function redisOption(description: string): Option {
  return new Option("--redis <url>", description).env("MOE_LAB_REDIS").argParser(parseRedis);
}

export function runSecondsOption(): Option {
  return new Option("--max-run-seconds <seconds>", "stop a run that takes longer")
    .default(DEFAULT_LIMITS.runSeconds)
    .argParser(wholeNumber(1, 86_400));
}
