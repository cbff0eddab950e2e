import { type ReactNode, useState } from "react";
import { messageOf } from "../../formats/error-message";

/** Runs what a button asks for, and gives a place to say why it failed. */
export function useRequest(): [attempt: (request: () => Promise<unknown>) => void, failure: ReactNode] {
  const [failure, setFailure] = useState<string>();
  function attempt(request: () => Promise<unknown>): void {
    setFailure(undefined);
    request().catch((error) => setFailure(messageOf(error)));
  }
  return [
    attempt,
    failure && (
      <p className="notice error" role="alert">
        {failure}.
      </p>
    ),
  ];
}
