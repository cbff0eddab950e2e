import type { ComponentType } from "react";

/** What each folder under chapters/ exports from its index.ts. */
export interface Chapter {
  readonly id: string;
  /** Chapters are shown in ascending order. */
  readonly order: number;
  readonly title: string;
  /** The chapter's code and prose, which are fetched after the first screen is drawn. */
  load(): Promise<{ default: ComponentType }>;
}
