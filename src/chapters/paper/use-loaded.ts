import { useEffect, useRef, useState } from "react";
import { useInSight } from "../../components/use-in-sight";
import { messageOf } from "../../formats/error-message";

/** Loads a figure's data once the figure is seen. `cell` goes to its Cell. `load` must keep its identity. */
export function useLoaded<Value>(load: () => Promise<Value>) {
  const ref = useRef<HTMLElement>(null);
  const isInSight = useInSight(ref);
  const [{ value, failure }, setState] = useState<{ value?: Value; failure?: string }>({});
  const isWanted = isInSight && value === undefined;
  useEffect(() => {
    if (!isWanted) return;
    load().then(
      (loaded) => setState({ value: loaded }),
      (error) => setState({ failure: messageOf(error) }),
    );
  }, [isWanted, load]);
  return { value, failure, cell: { ref, isBusy: isWanted && failure === undefined } };
}
