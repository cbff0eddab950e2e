import type { KernelLinker } from "./kernel-linker";

/** What the runtime offers to a service. */
export interface Host {
  /** The kernels, with the edits that the sandbox was opened with. */
  readonly linker: KernelLinker;
  /** Starts the deadline afresh, for a call that is long but getting somewhere. */
  reportProgress(): void;
}

/** The runtime supplies this module, so it exists only inside the sandbox. */
export declare const host: Host;
