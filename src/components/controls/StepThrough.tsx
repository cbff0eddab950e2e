import type { KeyboardEvent } from "react";
import { count } from "../../plots/format";
import { Slider } from "./Slider";
import "./step-through.css";

interface StepThroughProps {
  /** What one step is, such as "Block". */
  readonly label: string;
  /** From 0 to `steps` − 1. */
  readonly step: number;
  readonly steps: number;
  readonly onStep: (step: number) => void;
  /** Adds a button that plays and pauses. */
  readonly player?: { readonly isPlaying: boolean; toggle(): void };
}

/** Back and Step, which also take the arrow keys, Home and End, and a slider over every step. */
export function StepThrough({ label, step, steps, onStep, player }: StepThroughProps) {
  const last = Math.max(0, steps - 1);
  const goTo = (next: number) => onStep(Math.max(0, Math.min(last, next)));

  function onKeyDown(event: KeyboardEvent) {
    const next = { ArrowLeft: step - 1, ArrowRight: step + 1, Home: 0, End: last }[event.key];
    if (next === undefined || event.altKey || event.metaKey || event.ctrlKey) return;
    event.preventDefault();
    goTo(next);
  }

  // aria-disabled keeps the keyboard's focus on a button that has reached the end.
  return (
    <>
      <div className="step-buttons">
        <button type="button" aria-disabled={step === 0} onClick={() => goTo(step - 1)} onKeyDown={onKeyDown}>
          Back
        </button>
        {player && (
          <button type="button" className="primary" onClick={player.toggle} onKeyDown={onKeyDown}>
            {player.isPlaying ? "Pause" : "Play"}
          </button>
        )}
        <button
          type="button"
          aria-disabled={step === last}
          onClick={() => goTo(step + 1)}
          onKeyDown={onKeyDown}
        >
          Step
        </button>
      </div>
      <Slider
        label={label}
        min={0}
        max={last}
        value={step}
        format={(at) => `${count(at + 1)} of ${count(last + 1)}`}
        onChange={goTo}
      />
    </>
  );
}
