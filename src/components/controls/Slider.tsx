import { useId } from "react";

interface SliderProps {
  readonly label: string;
  readonly value: number;
  readonly min: number;
  readonly max: number;
  /** On a logarithmic slider, in decades. */
  readonly step?: number;
  readonly logarithmic?: boolean;
  readonly format?: (value: number) => string;
  readonly onChange: (value: number) => void;
}

export function Slider({
  label,
  value,
  min,
  max,
  step = 1,
  logarithmic,
  format = String,
  onChange,
}: SliderProps) {
  const id = useId();
  const toTrack = logarithmic ? Math.log10 : (plain: number) => plain;
  const fromTrack = (place: number) => (logarithmic ? Number((10 ** place).toPrecision(3)) : place);
  return (
    <div className="slider">
      <label htmlFor={id}>{label}</label>
      <span aria-hidden>{format(value)}</span>
      <input
        id={id}
        type="range"
        min={toTrack(min)}
        max={toTrack(max)}
        step={step}
        value={toTrack(value)}
        aria-valuetext={format(value)}
        onChange={(event) => onChange(fromTrack(event.target.valueAsNumber))}
      />
    </div>
  );
}
