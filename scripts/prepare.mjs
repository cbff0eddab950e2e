// npm runs this before it packs the project, and when it installs it from a git URL.
import { existsSync } from "node:fs";
import { buildIfChanged, stop } from "./set-up.mjs";

const command = process.env.npm_command;
if (existsSync("node_modules/vite")) {
  // npm runs it after `npm ci` too, where the build is the next step anyway.
  if (command !== "ci") buildIfChanged();
} else if (command === "pack" || command === "publish") {
  stop('Packing moe-lab needs its build tools: run "npm ci" first');
}
