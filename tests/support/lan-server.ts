// The browser tests' second server, as others on a network see one: plain http, and runs that need a token.
import { INSECURE_HOST } from "./chromium";

export const LAN_TOKEN = "a-token-for-the-browser-tests";
export const LAN_URL = `http://${INSECURE_HOST}:${process.env.MOE_LAB_LAN_PORT}/`;
