// AssemblyScript. These kernels allocate nothing and keep no state: TypeScript owns the memory.
export { attendHead } from "./attention";
export { roundToBfloat16, silu } from "./elementwise";
export { combine, expert } from "./experts";
export { matmul, pack } from "./matmul";
export { addRmsNorm, rmsNorm } from "./norms";
export { rope } from "./rope";
export { route } from "./router";
export { softmax } from "./softmax";
