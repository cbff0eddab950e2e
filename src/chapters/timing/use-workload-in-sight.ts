import { type RefObject, useEffect, useRef } from "react";
import { useInSight } from "../../components/use-in-sight";
import { loadRecorded, useSeries } from "../../store/timing-runs";
import type { Series } from "../../store/timing-series";
import { lookForServerOnce } from "../../store/timing-server";
import { type Chosen, useChosenWorkload } from "../../store/timing-workload";

interface WorkloadInSight extends Chosen {
  readonly frame: RefObject<HTMLElement | null>;
  readonly isInSight: boolean;
  readonly series: readonly Series[];
}

/** The chosen workload and its runs. Nothing is fetched for them until the cell that takes `frame` is in sight. */
export function useWorkloadInSight(): WorkloadInSight {
  const frame = useRef<HTMLElement>(null);
  const isInSight = useInSight(frame);
  const chosen = useChosenWorkload();
  const { workload } = chosen;
  useEffect(() => {
    if (!isInSight) return;
    void lookForServerOnce();
    void loadRecorded(workload);
  }, [isInSight, workload]);
  return { ...chosen, frame, isInSight, series: useSeries(workload) };
}
