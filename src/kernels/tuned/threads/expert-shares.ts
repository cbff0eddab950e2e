import { proxy } from "comlink";
import { copyMatrix, type Matrix } from "../../matrix";
import type { Weight } from "../../weight";
import { type ExpertGroup, runGroups, weightsOf } from "../experts";
import type { Machine } from "../machine";
import type { WasmFeatures } from "../wasm";
import type { Connection } from "./connection";
import type { Helper, WeightLabel } from "./helper";

const labelOf = ({ id, rows, cols, dtype }: Weight): WeightLabel => ({ id, rows, cols, dtype });

/** Threads without shared memory: of n threads, thread t owns every nth expert from t on, and no others. */
export class ExpertShares {
  /** The weights of the call under way, for helpers that lack one to ask for. */
  private onOffer = new Map<number, Weight>();

  constructor(
    private readonly machine: Machine,
    private readonly helpers: readonly Connection<Helper>[],
  ) {}

  async open(features: WasmFeatures, memoryBytes: number): Promise<void> {
    // A view would carry its whole buffer across, hence the slice.
    const read = proxy(async (id: number, first: number, count: number) =>
      (await (this.onOffer.get(id) as Weight).read(first, count)).slice(),
    );
    await Promise.all(
      this.helpers.map((helper) => helper.call((remote) => remote.openShare(features, memoryBytes, read))),
    );
  }

  async run(out: Matrix, x: Matrix, groups: readonly ExpertGroup[]): Promise<void> {
    this.onOffer = new Map(
      groups.flatMap(({ expert }) => weightsOf(expert).map((weight) => [weight.id, weight])),
    );
    const shareOf = (thread: number) =>
      groups.filter(({ index }) => index % (this.helpers.length + 1) === thread);
    const input = copyMatrix(x);
    const partialSums = this.helpers.map((helper, index) => {
      const labelled = shareOf(index + 1).map(({ expert: { gate, up, down }, ...group }) => ({
        ...group,
        expert: { gate: labelOf(gate), up: labelOf(up), down: labelOf(down) },
      }));
      return helper.call((remote) => remote.runShare(input, labelled));
    });

    // Every thread must be idle again before a failure in one is reported.
    const ownShare = runGroups(this.machine, out, x, shareOf(0));
    await Promise.allSettled([ownShare, ...partialSums]);
    await ownShare;
    for (const partial of await Promise.all(partialSums)) {
      for (let i = 0; i < partial.length; i++) out.data[i] += partial[i];
    }
  }
}
