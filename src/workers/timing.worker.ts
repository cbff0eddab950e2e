import { expose } from "comlink";
import { createBrowserKernels } from "./browser-kernels";
import { TimingService } from "./timing-service";

expose(new TimingService(createBrowserKernels));
