/** `unauthorised` is the one that a token may cure. */
export type HubProblem =
  "unauthorised" | "no-model" | "no-file" | "rate-limited" | "unreachable" | "bad-reply";

export class HubError extends Error {
  override readonly name = "HubError";

  constructor(
    readonly problem: HubProblem,
    message: string,
  ) {
    super(message);
  }
}

/** What a reply that is not the file says, for a status that trying again would not change. */
export function refusal(response: Response, model: string, file: string, hasToken: boolean): HubError {
  const { status, headers } = response;
  const code = headers.get("X-Error-Code");
  if (code === "GatedRepo") {
    const next = hasToken ? "with the account that owns this token" : "and give an access token";
    return new HubError("unauthorised", `${model} is gated: accept its terms on the Hub ${next}`);
  }
  if (code === "RevisionNotFound") return new HubError("no-model", `${model}: there is no such revision`);
  // To strangers the Hub answers 401 for a private model and a missing one alike.
  if (status === 401) {
    const cause = hasToken
      ? `The Hub refused the access token for ${model} (401): it may have expired, or lack access`
      : `${model} does not exist, or is private and needs an access token (401)`;
    return new HubError("unauthorised", cause);
  }
  if (status === 403) return new HubError("unauthorised", `Access to ${file} of ${model} is forbidden (403)`);
  if (code === "RepoNotFound") return new HubError("no-model", `The Hub has no model ${model} (404)`);
  if (status === 404) return new HubError("no-file", `${model} has no ${file} (404)`);
  return new HubError("bad-reply", `The Hub answered ${status} for ${file} of ${model}`);
}
