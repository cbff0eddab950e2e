// npm test: sets up what the tests need, then runs every check.
import { installAndBuild, npm } from "./set-up.mjs";

installAndBuild();
npm("run", "--silent", "test:all");
