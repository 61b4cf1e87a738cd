import { setTimeout as sleep } from "node:timers/promises";

import { create, fromBinary, type MessageInitShape, toBinary } from "@bufbuild/protobuf";

import { type Connection, withoutCredentials } from "./connection.js";
import { type ErrorListener, FeedbackError, RouterError } from "./errors.js";
import {
  type Ack,
  AckStatus,
  FeedbackEventSchema,
  FeedbackRequestSchema,
  FeedbackResponseSchema,
} from "./gen/routerd/v1/feedback_pb.js";

// Together these keep a batch below the daemon's limit on a message's size.
const maxBatchEvents = 1000;
const maxEventBytes = 2048;
const maxQuotedBytes = 32 << 10; // more, for what an event quotes of a response: usage, error and headers

// The start of an error says whose fault it is. The rest may be a whole web page.
const maxErrorLength = 4096;

export const ackTimeoutMs = 10_000;
const retryMs = 200;
export const longestTimerMs = 2 ** 31 - 1;

/** Any of a reward, usage and an outcome, for one decision. */
export type FeedbackEvent = MessageInitShape<typeof FeedbackEventSchema> & { decisionId: string };

/** Feedback that names its decision by something other than its id. */
export type IndirectFeedbackEvent = MessageInitShape<typeof FeedbackEventSchema> &
  ({ reference: string } | { sessionId: string } | { responseId: string } | { traceId: string });

/** Counts of feedback events. Each is in exactly one field. */
export interface Stats {
  /** Queued or sent, and not yet acknowledged. */
  pending: number;
  applied: number;
  /** Had counted already, as when a batch is sent again. */
  duplicate: number;
  /** Unknown, expired or invalid. */
  rejected: number;
  /** The queue was full or closed. */
  dropped: number;
}

/** An event, encoded as a request of one. Such requests, end to end, are the request for their batch. */
interface Entry {
  decisionId: string;
  bytes: Uint8Array;
}

function encode(event: FeedbackEvent | IndirectFeedbackEvent): Uint8Array {
  const whole = create(FeedbackEventSchema, event);
  const quoted = {
    usageJson: whole.usageJson,
    errorBody: whole.errorBody.slice(0, maxErrorLength),
    headers: withoutCredentials(whole.headers),
  };
  const quotedBytes = toBinary(FeedbackEventSchema, create(FeedbackEventSchema, quoted)).length;
  const limit = maxEventBytes + Math.min(quotedBytes, maxQuotedBytes);
  const request = create(FeedbackRequestSchema, { events: [{ ...whole, ...quoted }] });
  const bytes = toBinary(FeedbackRequestSchema, request);
  if (bytes.length > limit) throw new Error(`the event is over ${limit} bytes`);
  return bytes;
}

/** Delivers events in order, one batch at a time. An event leaves only when it is acknowledged. */
export class Queue {
  readonly #entries: Entry[] = [];
  readonly #counts = { applied: 0, duplicate: 0, rejected: 0, dropped: 0 };
  readonly #flushes = new Set<() => void>();
  readonly #stop = new AbortController();
  #added = 0; // events ever queued
  #acked = 0; // of those, how many are acknowledged
  #sending = false;
  #closed = false;

  constructor(
    private readonly connection: Connection,
    private readonly size: number,
    private readonly onError: ErrorListener,
  ) {}

  add(event: FeedbackEvent | IndirectFeedbackEvent): boolean {
    const { decisionId = "" } = event;
    let bytes: Uint8Array;
    try {
      bytes = encode(event);
    } catch (error) {
      return this.#lose(decisionId, "invalid", (error as Error).message);
    }
    if (this.#closed) return this.#lose(decisionId, "dropped", "the client is closed");
    if (this.#entries.length >= this.size) return this.#lose(decisionId, "dropped", "the queue is full");
    this.#entries.push({ decisionId, bytes });
    this.#added++;
    if (!this.#sending) void this.#drain();
    return true;
  }

  flush(timeoutMs: number): Promise<boolean> {
    const goal = this.#added;
    return new Promise((resolve) => {
      const finish = () => {
        clearTimeout(timer);
        this.#flushes.delete(check);
        resolve(this.#acked >= goal);
      };
      const check = () => {
        if (this.#acked >= goal || this.#stop.signal.aborted) finish();
      };
      const timer = setTimeout(finish, Math.min(timeoutMs, longestTimerMs));
      this.#flushes.add(check);
      check();
    });
  }

  async close(timeoutMs: number): Promise<boolean> {
    this.#closed = true;
    const flushed = await this.flush(timeoutMs);
    this.#stop.abort();
    for (const { decisionId } of this.#entries.splice(0)) {
      this.#lose(decisionId, "dropped", "the client closed before an acknowledgement came");
    }
    this.#flushes.forEach((check) => check());
    return flushed;
  }

  stats(): Stats {
    return { pending: this.#entries.length, ...this.#counts };
  }

  async #drain(): Promise<void> {
    this.#sending = true;
    while (this.#entries.length > 0) {
      try {
        this.#settle(await this.#send(this.#entries.slice(0, maxBatchEvents)));
      } catch (error) {
        if (this.#stop.signal.aborted) break;
        const cause = error instanceof RouterError ? error : new RouterError("INTERNAL", String(error));
        this.onError(new RouterError(cause.code, `feedback will be sent again: ${cause.details}`));
        // A daemon that is down must not keep the process alive.
        await sleep(retryMs, undefined, { ref: false });
      }
    }
    this.#sending = false;
  }

  /** Gives each batch a stream of its own, so that it has a deadline and no idle stream is left to go stale. */
  async #send(batch: Entry[]): Promise<Ack[]> {
    const { signal } = this.#stop;
    const request = Buffer.concat(batch.map((entry) => entry.bytes));
    const response = await this.connection.call("Feedback", request, { timeoutMs: ackTimeoutMs, signal });
    signal.throwIfAborted();
    const { acks } = fromBinary(FeedbackResponseSchema, response);
    if (acks.length !== batch.length)
      throw new Error(`${acks.length} acknowledgements for ${batch.length} events`);
    return acks;
  }

  #settle(acks: Ack[]): void {
    this.#entries.splice(0, acks.length);
    this.#acked += acks.length;
    for (const { decisionId, status, message } of acks) {
      if (status === AckStatus.APPLIED) this.#counts.applied++;
      else if (status === AckStatus.DUPLICATE) this.#counts.duplicate++;
      else this.#lose(decisionId, (AckStatus[status] ?? "unspecified").toLowerCase(), message);
    }
    this.#flushes.forEach((check) => check());
  }

  #lose(decisionId: string, status: string, details: string): false {
    this.#counts[status === "dropped" ? "dropped" : "rejected"]++;
    this.onError(new FeedbackError(decisionId, status, details));
    return false;
  }
}
