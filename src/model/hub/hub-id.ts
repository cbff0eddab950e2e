export interface HubId {
  /** owner/name. */
  readonly repository: string;
  /** A branch, tag or commit. */
  readonly revision: string;
}

const NAME = String.raw`\w(?:[\w.-]{0,94}\w)?`;
const REPOSITORY = `(${NAME}/${NAME})`;
const PLAIN = new RegExp(String.raw`^${REPOSITORY}(?:@(\w[\w./+-]*))?$`);
const PAGE = new RegExp(
  String.raw`^(?:https?://)?(?:www\.)?(?:huggingface|hf)\.co/${REPOSITORY}(?:/(?:tree|blob|resolve)/(\w[\w.+-]*))?(?:[/?#].*)?$`,
);

export const isCommit = (revision: string): boolean => /^[0-9a-f]{40}$/.test(revision);

/** Reads owner/name, owner/name@revision, or the address of a model's page. */
export function parseHubId(text: string): HubId | undefined {
  const [, repository, revision = "main"] = PAGE.exec(text.trim()) ?? PLAIN.exec(text.trim()) ?? [];
  if (!repository || `${repository}/${revision}`.includes("..")) return undefined;
  return { repository, revision };
}
