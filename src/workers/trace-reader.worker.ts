import { expose } from "comlink";
import { TraceReader } from "./traces/reader";

expose(new TraceReader());
