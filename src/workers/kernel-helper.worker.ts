import { expose } from "comlink";
import { Helper } from "../kernels/tuned/threads/helper";

expose(new Helper());
