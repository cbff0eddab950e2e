/** Each thread has its own instance of this module, and so its own copy of this number. */
let thread = 0;

export function setThread(index: i32): void {
  thread = index;
}

/** This thread's part of a scratch area that has `bytes` for each. */
export function ownScratch(area: usize, bytes: i32): usize {
  return area + ((thread * bytes) as usize);
}
