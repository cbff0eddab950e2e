import { redo, undo, useUndo } from "../../store/undo";

/** Shown while there is something to undo, or with `only`, while the last action has that name. */
export function UndoButton({ only }: { only?: string }) {
  const name = useUndo(({ done }) => done.at(-1)?.name);
  if (!name || (only && name !== only)) return null;
  return (
    <button type="button" className="quiet" onClick={undo}>
      Undo {name}
    </button>
  );
}

export function RedoButton() {
  const name = useUndo(({ undone }) => undone.at(-1)?.name);
  if (!name) return null;
  return (
    <button type="button" className="quiet" onClick={redo}>
      Redo {name}
    </button>
  );
}
