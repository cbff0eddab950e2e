import { useEffect, useState } from "react";

/** Figures out of sight catch up once the reader pauses for this long. */
export const CATCH_UP_MS = 500;

/** Follows `value` at once while `isLive`, and otherwise after a pause. */
export function useCaughtUp<Value>(value: Value, isLive: boolean): Value {
  const [shown, setShown] = useState(() => value);
  if (isLive && shown !== value) setShown(() => value);
  useEffect(() => {
    if (shown === value) return;
    const timer = setTimeout(() => setShown(() => value), CATCH_UP_MS);
    return () => clearTimeout(timer);
  }, [shown, value]);
  return shown;
}
