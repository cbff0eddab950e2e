import { createMatrix } from "../../kernels/matrix";
import { swigluExpert } from "../../kernels/reference/expert";
import { readMatrix } from "../../kernels/weight";
import type { Focus } from "./input";
import { pastTheEnd, type Recording } from "./recording";
import { asRow } from "./vectors";

/** One expert on one token, step by step, by the reference kernel that the page shows. */
export async function expertSteps(run: Recording, focus: Focus, expert: number) {
  const { experts } = run.model.layers[focus.layer];
  if (experts.length === 0) throw pastTheEnd(focus.layer);
  const { gate, up, down } = experts[expert];
  const weights = { gate: await readMatrix(gate), up: await readMatrix(up), down: await readMatrix(down) };
  const x = asRow(run.vector(focus, "mlpNorm"));
  const answer = createMatrix(1, x.cols);
  return { ...swigluExpert(answer, x, weights), answer };
}
