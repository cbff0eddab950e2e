/**
 * Code that uses up the memory can take the tab with it. As it was saved with its approval, it would do so
 * again at every reload. So a tab that ended while the reader's code ran starts with none of it approved.
 */
import { create } from "zustand";
import { useWork } from "../work";
import { RUNNING_KEY, storage, write } from "./shelf";

export const useHasCrashed = create(() => false);

let callsRunning = 0;

const forget = () => storage("sessionStorage")?.removeItem(RUNNING_KEY);

/** Wrap each call that runs code without a click. */
export async function guarded<Value>(call: () => Promise<Value>): Promise<Value> {
  if (callsRunning++ === 0) write(RUNNING_KEY, "true", storage("sessionStorage"));
  try {
    return await call();
  } finally {
    if (--callsRunning === 0) forget();
  }
}

export function recoverFromCrash(): void {
  addEventListener("pagehide", forget);
  if (!storage("sessionStorage")?.getItem(RUNNING_KEY)) return;
  forget();
  useHasCrashed.setState(true);
  useWork.setState(({ kernels, cells }) => ({
    kernels: Object.fromEntries(
      Object.entries(kernels).map(([file, edit]) => [file, edit && { ...edit, approved: undefined }]),
    ),
    cells: cells.map((cell) => ({ ...cell, approved: undefined })),
  }));
}
