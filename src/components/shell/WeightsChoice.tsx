import { setSource, useNotebook } from "../../store/notebook";
import { Segmented } from "../controls/Choice";

export function WeightsChoice() {
  const kind = useNotebook(({ input }) => input.source.kind);
  const options = [
    { value: "trained", label: "Trained" },
    { value: "untrained", label: "Untrained control" },
  ] as const;
  return (
    <Segmented
      label="Weights"
      value={kind}
      options={options}
      onChange={(chosen) => setSource({ kind: chosen })}
    />
  );
}
