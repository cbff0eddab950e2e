import { expose } from "comlink";
import { TraceService } from "./traces/service";

expose(new TraceService());
