import { lazy, Suspense } from "react";
import { usePresenting } from "../../store/presenting";
import { useRole } from "../../store/room/state";
import { ErrorBoundary } from "../ErrorBoundary";
import type { Chapter } from "./chapter";

const Presenter = lazy(() => import("../presenter/Presenter"));
const RoomBar = lazy(() => import("../room/RoomBar"));

/** Presenter mode's bar, or a workshop's, or nothing. */
export function FootBar({ chapters }: { chapters: readonly Chapter[] }) {
  const wanted = usePresenting((state) => state.wanted);
  const role = useRole();
  return (
    <ErrorBoundary what={wanted ? "Presenter mode" : "The workshop’s bar"}>
      <Suspense>
        {wanted ? <Presenter wanted={wanted} chapters={chapters} /> : role && <RoomBar chapters={chapters} />}
      </Suspense>
    </ErrorBoundary>
  );
}
