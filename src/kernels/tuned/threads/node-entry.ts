import { workerData } from "node:worker_threads";
import { expose } from "comlink";
import { Helper } from "./helper";

expose(new Helper(), workerData);
