import type { status } from "@grpc/grpc-js";

/** A call that the daemon refused or did not answer. */
export class RouterError extends Error {
  override readonly name = "RouterError";

  constructor(
    /** The gRPC status, such as "NOT_FOUND". */
    readonly code: keyof typeof status,
    readonly details: string,
  ) {
    super(`${code}: ${details}`);
  }
}

/** A feedback event that did not count and will not be sent again. */
export class FeedbackError extends Error {
  override readonly name = "FeedbackError";

  constructor(
    readonly decisionId: string,
    /**
     * "unknown", "expired" or "invalid", as in the daemon's acknowledgements,
     * or "dropped" if the queue was full or closed.
     */
    readonly status: string,
    readonly details: string,
  ) {
    const id = JSON.stringify(String(decisionId).slice(0, 80));
    super(`feedback for ${id}: ${status}${details && ": "}${details}`);
  }
}

export type ErrorListener = (error: RouterError | FeedbackError) => void;

/** Keeps an outage from writing a line for every request. */
export function throttledLog(): ErrorListener {
  const logged = new Map<string, number>();
  return (error) => {
    const kind = error instanceof RouterError ? error.code : error.status;
    const now = performance.now();
    if (now - (logged.get(kind) ?? -Infinity) >= 10_000) {
      logged.set(kind, now);
      console.warn(`routerd: ${error.message}`);
    }
  };
}

/** Keeps a listener's own failure out of the client. */
export function guarded(listener: ErrorListener): ErrorListener {
  return (error) => {
    try {
      listener(error);
    } catch (thrown) {
      console.error("routerd: onError threw", thrown);
    }
  };
}
