import { Command, InvalidArgumentError, Option } from "commander";
import { wholeNumber } from "../arguments";
import { inPackage } from "../package-folder";
import { log, parseBackend, parseToken, redisOption, runSecondsOption } from "../server-options";
import { onStopSignal } from "../signals";

interface ServeOptions {
  port?: number;
  host: string;
  backend?: string;
  backendToken?: string;
  redis?: string;
  token?: string;
  allowHost?: string[];
  maxRunSeconds: number;
}

function addHostName(name: string, names: string[] = []): string[] {
  if (/^[\w.-]+$/.test(name)) return [...names, name];
  throw new InvalidArgumentError("It must be a host name alone, such as lab.example.org.");
}

async function serve(options: ServeOptions): Promise<void> {
  const givenToken = parseToken(options.token);
  const { chooseBackends } = await import("../../../server/backends/choose");
  const { startServer } = await import("../../../server/start");
  const backends = await chooseBackends({
    backend:
      options.backend === undefined ? undefined : parseBackend(options.backend, ["simulator", "device"]),
    backendToken: parseToken(options.backendToken),
    redis: options.redis,
    packageFolder: inPackage("trainium"),
    commandFile: inPackage("dist", "node", "cli.js"),
    log,
  });
  const { url, networkUrls, token, close } = await startServer({
    siteFolder: inPackage("dist", "site"),
    port: options.port,
    // Node takes an empty host to mean every address.
    host: options.host.trim() || "127.0.0.1",
    allowedHosts: options.allowHost,
    token: givenToken,
    limits: { runSeconds: options.maxRunSeconds },
    backends,
    log,
  });
  onStopSignal(() => void close().finally(() => process.exit()));

  const lines = [`moe-lab is running at ${url}`, ...networkUrls.map((other) => `On your network: ${other}`)];
  if (token) {
    // A token that its owner chose stays out of the logs.
    const link = `${networkUrls[0] ?? url}api/session?token=${givenToken ? "YOUR_TOKEN" : token}`;
    lines.push(`The notebook is open to all who can reach it. To start runs too, open ${link}`);
  }
  console.log(lines.join("\n"));
}

export function command(): Command {
  return new Command("serve")
    .description("serve the notebook, and run its full-size workloads")
    .option(
      "--port <port>",
      "0 takes any free port (default: the first free one from 4173)",
      wholeNumber(0, 65535),
    )
    .option("--host <host>", "the address to listen on; 0.0.0.0 opens it to your network", "127.0.0.1")
    .option("--backend <backend>", "simulator, device, or another moe-lab server's URL (default: simulator)")
    .addOption(new Option("--backend-token <token>", "that server's token").env("MOE_LAB_BACKEND_TOKEN"))
    .addOption(redisOption('send Trainium runs to "moe-lab worker" through Redis or Valkey'))
    .addOption(
      new Option("--token <token>", "what runs need (default: none on loopback, else a new one)").env(
        "MOE_LAB_TOKEN",
      ),
    )
    .option(
      "--allow-host <name>",
      "another name to answer to, such as a proxy's; may be repeated",
      addHostName,
    )
    .addOption(runSecondsOption())
    .action(serve);
}
