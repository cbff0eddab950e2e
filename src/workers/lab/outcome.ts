/** A figure has nothing to show, for an ordinary reason that the message gives. */
export class Unavailable extends Error {
  override readonly name = "Unavailable";
}

/** Newer input has replaced this work. */
export class Cancelled extends Error {
  override readonly name = "Cancelled";
}
