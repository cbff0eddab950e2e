import type { Expert, Routing } from "../kernels";
import type { Matrix } from "../matrix";
import { bytesPerValue, type Weight } from "../weight";
import { at, type Frame, withFrame } from "./frame";
import { type Machine, ranges } from "./machine";
import { tokensPerBatch } from "./matmul";
import { packedBytes } from "./packed-weights";
import type { Task } from "./wasm";

/** A batch of the tokens that chose one expert. Grouped so, its weights are read once, not once a token. */
export interface ExpertGroup<Values = Weight> {
  readonly index: number;
  readonly expert: Expert<Values>;
  readonly tokens: readonly number[];
  readonly weights: readonly number[];
}

/** The share of the arena that one wave of groups may take, for weights and scratch together. */
const WAVE_SHARE = 1 / 8;

export function groupByExpert(x: Matrix, routing: Routing, experts: readonly Expert[]): ExpertGroup[] {
  const choices = experts.map((): number[] => []);
  routing.experts.forEach((expert, choice) => {
    choices[expert].push(choice);
  });
  return choices.flatMap((own, index) =>
    ranges(own.length, tokensPerBatch(x.cols)).map(([first, count]) => {
      const batch = own.slice(first, first + count);
      return {
        index,
        expert: experts[index],
        tokens: batch.map((choice) => Math.floor(choice / routing.topK)),
        weights: batch.map((choice) => routing.weights[choice]),
      };
    }),
  );
}

export const weightsOf = <Values>({ gate, up, down }: Expert<Values>): Values[] => [gate, up, down];

/** Cuts the groups into waves that fit in memory, so a layer larger than the arena still runs. */
function intoWaves(groups: readonly ExpertGroup[], budgetBytes: number): ExpertGroup[][] {
  const waves: ExpertGroup[][] = [];
  let left = 0;
  for (const group of groups) {
    const { gate, up, down } = group.expert;
    const scratchBytes = 4 * group.tokens.length * (gate.cols + 2 * gate.rows);
    const bytes = packedBytes(gate) + packedBytes(up) + packedBytes(down) + scratchBytes;
    if (bytes > left) {
      waves.push([]);
      left = budgetBytes;
    }
    waves[waves.length - 1].push(group);
    left -= bytes;
  }
  return waves;
}

function runWave(
  machine: Machine,
  frame: Frame,
  out: Matrix,
  x: Matrix,
  wave: readonly ExpertGroup[],
  addressOf: (weight: Weight) => number,
): void {
  const hidden = x.cols;
  const slots = wave.reduce((sum, group) => sum + group.tokens.length, 0);
  const [tokenOfSlot, weightOfSlot] = [new Int32Array(slots), new Float32Array(slots)];
  const firstSlots: number[] = [];
  let filled = 0;
  for (const group of wave) {
    firstSlots.push(filled);
    tokenOfSlot.set(group.tokens, filled);
    weightOfSlot.set(group.weights, filled);
    filled += group.tokens.length;
  }

  const [to, from] = [frame.inputAndOutput(out.data), frame.input(x.data)];
  const [tokens, weights] = [frame.input(tokenOfSlot), frame.input(weightOfSlot)];
  const widest = wave.reduce((most, group) => Math.max(most, group.expert.gate.rows), 0);
  const [answers, neurons] = [frame.scratch(4 * slots * hidden), frame.scratch(8 * slots * widest)];

  machine.run(
    wave.map(({ expert, tokens: { length } }, index): Task => {
      const slot = firstSlots[index];
      const buffers = [at(answers, slot * hidden), at(neurons, 2 * slot * widest), from, at(tokens, slot)];
      const packed = weightsOf(expert).flatMap((weight) => [addressOf(weight), bytesPerValue(weight.dtype)]);
      return ["expert", ...buffers, length, hidden, expert.gate.rows, ...packed];
    }),
  );
  machine.runSplit(x.rows, (slots * hidden) / x.rows, (first, count) => {
    return ["combine", to, answers, tokens, weights, slots, hidden, first, first + count];
  });
}

/** out = the weighted sum of the groups' answers. */
export async function runGroups(
  machine: Machine,
  out: Matrix,
  x: Matrix,
  groups: readonly ExpertGroup[],
): Promise<void> {
  out.data.fill(0);
  for (const wave of intoWaves(groups, machine.arena.buffer.byteLength * WAVE_SHARE)) {
    await machine.weights.use(
      wave.flatMap((group) => weightsOf(group.expert)),
      (addressOf) => withFrame(machine.arena, (frame) => runWave(machine, frame, out, x, wave, addressOf)),
    );
  }
}
