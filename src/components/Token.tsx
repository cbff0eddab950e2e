import type { Focus } from "../workers/lab/input";

/** A token's label in running text. `bdi` keeps right-to-left text from reordering its neighbours. */
export function Token({ label, isSelected = false }: { label: string; isSelected?: boolean }) {
  return <bdi className={isSelected ? "token selected" : "token"}>{label}</bdi>;
}

export function SelectedToken({ focus }: { focus: Focus }) {
  return <Token label={focus.label} isSelected />;
}
