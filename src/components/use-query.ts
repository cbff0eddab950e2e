import { useEffect } from "react";
import { ask, isSameQuestion, type Reply, useAnswers, useEngine } from "../store/answers";
import { useNotebook } from "../store/notebook";
import type { QueryArgs, QueryName } from "../workers/lab/queries";
import { CATCH_UP_MS } from "./use-caught-up";

/**
 * Keeps a query's answer current with the prompt, the selection and `args`. There is one answer a
 * name, so two figures that share a name must pass the same `args`.
 */
export function useQuery<Name extends QueryName>(
  name: Name,
  args: QueryArgs<Name>,
  isInSight: boolean,
): Reply<Name> & { isStale: boolean } {
  const input = useNotebook((notebook) => notebook.input);
  const selection = useNotebook((notebook) => notebook.selection);
  const generation = useEngine((engine) => engine.generation);
  const reply: Reply<Name> = useAnswers((replies) => replies[name]) ?? {};
  const argsKey = JSON.stringify(args);

  // biome-ignore lint/correctness/useExhaustiveDependencies: `ask` reads the input itself, and `args` counts by value.
  useEffect(() => {
    const isReal = input.source.kind === "real";
    if (isInSight && !isReal) return ask(name, args);
    // A real model's figures can cost a download each, so they wait to be seen, and for a pause in typing.
    if (isReal && !isInSight) return;
    const isTyping = reply.question?.input.prompt !== input.prompt;
    const timer = setTimeout(() => ask(name, args), isReal && !isTyping ? 0 : CATCH_UP_MS);
    return () => clearTimeout(timer);
  }, [name, argsKey, input, selection, generation, isInSight]);

  return { ...reply, isStale: !isSameQuestion(reply.question, { name, args, input, selection }) };
}
