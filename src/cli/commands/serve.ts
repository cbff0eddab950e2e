import { Command } from "commander";
import { startServer } from "../../../server/start";
import { wholeNumber } from "../arguments";
import { inPackage } from "../package-folder";

interface ServeOptions {
  port?: number;
  host: string;
}

async function serve({ port, host }: ServeOptions): Promise<void> {
  const { url } = await startServer({ siteFolder: inPackage("dist", "site"), port, host });
  console.log(`moe-lab is running at ${url}`);
}

export function command(): Command {
  return new Command("serve")
    .description("serve the notebook")
    .option(
      "--port <port>",
      "0 takes any free port (default: the first free one from 4173)",
      wholeNumber(0, 65535),
    )
    .option("--host <host>", "the address to listen on; 0.0.0.0 opens it to your network", "127.0.0.1")
    .action(serve);
}
