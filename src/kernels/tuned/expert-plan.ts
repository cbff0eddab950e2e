import type { Expert, Routing } from "../kernels";

/** Experts by number. Tokens that chose one which is missing here get nothing from it. */
export type SomeExperts<Values = Expert> = readonly (Values | undefined)[];
export type Choices = Omit<Routing, "probabilities">;

const grown = (array: Int32Array, length: number) =>
  array.length < length ? new Int32Array(2 * length) : array;

/** The router's choices, sorted by expert and cut into batches. Its arrays serve one call after another. */
export class ExpertPlan {
  batches = 0;
  /** Each batch's expert, and its first slot. One more entry ends the last batch. */
  expertOf: Int32Array = new Int32Array(0);
  firstSlotOf: Int32Array = new Int32Array(0);
  /** Each slot's place in the routing. */
  choiceOf: Int32Array = new Int32Array(0);
  private nextSlot: Int32Array = new Int32Array(0);

  /** A counting sort. A batch is as long as the router made it, up to `longestBatch`: none is padded or dropped. */
  fill({ experts: chosen }: Choices, experts: SomeExperts, longestBatch: number): void {
    this.expertOf = grown(this.expertOf, chosen.length);
    this.firstSlotOf = grown(this.firstSlotOf, chosen.length + 1);
    this.choiceOf = grown(this.choiceOf, chosen.length);
    this.nextSlot = grown(this.nextSlot, experts.length).fill(0);
    const { expertOf, firstSlotOf, choiceOf, nextSlot } = this;

    for (let choice = 0; choice < chosen.length; choice++) {
      if (experts[chosen[choice]]) nextSlot[chosen[choice]]++;
    }
    let slots = 0;
    this.batches = 0;
    for (let expert = 0; expert < experts.length; expert++) {
      const count = nextSlot[expert];
      for (let first = 0; first < count; first += longestBatch) {
        expertOf[this.batches] = expert;
        firstSlotOf[this.batches++] = slots + first;
      }
      nextSlot[expert] = slots;
      slots += count;
    }
    firstSlotOf[this.batches] = slots;
    for (let choice = 0; choice < chosen.length; choice++) {
      if (experts[chosen[choice]]) choiceOf[nextSlot[chosen[choice]]++] = choice;
    }
  }

  slotsIn(firstBatch: number, endBatch: number): number {
    return this.firstSlotOf[endBatch] - this.firstSlotOf[firstBatch];
  }
}
