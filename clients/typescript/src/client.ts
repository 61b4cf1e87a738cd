import { create, fromBinary, type MessageInitShape, toBinary } from "@bufbuild/protobuf";

import { type Answer, Answers } from "./answers.js";
import { Connection, type TlsOptions, traceHeaders, withoutCredentials } from "./connection.js";
import { type ErrorListener, guarded, RouterError, throttledLog } from "./errors.js";
import { RouteRequestSchema, type RouteResponse, RouteResponseSchema } from "./gen/routerd/v1/route_pb.js";
import { type FeedbackEvent, type IndirectFeedbackEvent, Queue, type Stats } from "./queue.js";

export interface ClientOptions {
  /** host:port or unix:PATH; 127.0.0.1:7410 by default. */
  address?: string;
  /** The provider to use while the daemon is down or slow. Without one, `route` rejects then. */
  fallback?: string;
  /** How long `route` waits; 500 by default. */
  timeoutMs?: number;
  /** Sent as a bearer token. */
  token?: string;
  /** Turns TLS on. */
  tls?: TlsOptions;
  /** The most feedback events that may await acknowledgement; 10,000 by default. */
  queueSize?: number;
  /**
   * Hears of each failure that the client absorbs: the cause of a fallback, a batch that will be sent again,
   * a lost answer or a FeedbackError. By default these go to console.warn, each kind at most once in ten
   * seconds.
   */
  onError?: ErrorListener;
}

export interface RouteOptions extends Pick<ClientOptions, "fallback" | "timeoutMs"> {
  /** Aborts the call, which then rejects with the signal's reason. */
  signal?: AbortSignal;
  /** A W3C trace parent, in place of the active OpenTelemetry span. */
  traceparent?: string;
}

export type RouteRequest = MessageInitShape<typeof RouteRequestSchema>;

/** Which provider should serve a request. */
export type Decision = RouteResponse & {
  /** Why the fallback was used, in which case only `provider` is set. Absent if the daemon decided. */
  error?: RouterError;
};

/** The model name to write into a request for a decision's provider, or for one of its fallbacks. */
export function modelFor(decision: Decision, provider = decision.provider): string {
  return Object.hasOwn(decision.sendAs, provider) ? decision.sendAs[provider]! : provider;
}

/** An answer of "no", as against the lack of an answer. */
const refusals = new Set<RouterError["code"]>([
  "INVALID_ARGUMENT",
  "NOT_FOUND",
  "UNAUTHENTICATED",
  "PERMISSION_DENIED",
  "FAILED_PRECONDITION",
  "RESOURCE_EXHAUSTED",
]);

const closeTimeoutMs = 5000;

/** Talks to one daemon, which need not be up yet. Make one and keep it. */
export class Client {
  readonly #connection: Connection;
  readonly #queue: Queue;
  readonly #answers: Answers;
  readonly #fallback?: string;
  readonly #timeoutMs: number;
  readonly #onError: ErrorListener;

  constructor(options: ClientOptions = {}) {
    const { address = "127.0.0.1:7410", timeoutMs = 500, queueSize = 10_000 } = options;
    if (!(timeoutMs > 0 && queueSize > 0)) throw new RangeError("timeoutMs and queueSize must be positive");
    this.#fallback = options.fallback;
    this.#timeoutMs = timeoutMs;
    this.#onError = guarded(options.onError ?? throttledLog());
    this.#connection = new Connection(address, options.token, options.tls);
    this.#queue = new Queue(this.#connection, queueSize, this.#onError);
    this.#answers = new Answers(this.#connection, this.#onError);
  }

  /**
   * Asks which provider should serve a request. If the daemon is down or slow, names the fallback.
   * The caller's mistakes and the daemon's deliberate refusals always reject, with a RouterError.
   */
  async route(request: RouteRequest, options: RouteOptions = {}): Promise<Decision> {
    const { fallback = this.#fallback, timeoutMs = this.#timeoutMs, signal } = options;
    signal?.throwIfAborted();
    const bytes = encode(request);
    const headers = traceHeaders(options.traceparent);
    try {
      const response = await this.#connection.call("Route", bytes, { timeoutMs, headers, signal });
      return fromBinary(RouteResponseSchema, response);
    } catch (error) {
      signal?.throwIfAborted();
      if (!(error instanceof RouterError) || refusals.has(error.code)) throw error;
      if (!fallback || !permits(request, fallback)) throw error;
      this.#onError(new RouterError(error.code, `using the fallback: ${error.details}`));
      return { ...create(RouteResponseSchema, { provider: fallback }), error };
    }
  }

  /**
   * Queues an event and returns at once. The client sends it until it is acknowledged.
   * In place of `decisionId`, give `pool` and a `reference`, `sessionId`, `responseId` or `traceId`.
   * Returns false, and tells `onError` why, if the event cannot be queued.
   * An event for a fallback decision, whose id is empty, is accepted and ignored.
   */
  feedback(event: FeedbackEvent | IndirectFeedbackEvent): boolean {
    return isForFallback(event) || this.#queue.add(event);
  }

  /**
   * Hands over the request and answer of a decision with `wantsAnswer`, and returns at once.
   * Returns false if the answer cannot be sent. `onError` hears of each answer that is lost.
   */
  submitAnswer(answer: Answer): boolean {
    return answer.decisionId === "" || this.#answers.submit(answer);
  }

  /** Waits for the events and answers given so far to be delivered. False if time runs out first. */
  async flush(timeoutMs = closeTimeoutMs): Promise<boolean> {
    const flushed = await Promise.all([this.#queue.flush(timeoutMs), this.#answers.flush(timeoutMs)]);
    return flushed.every(Boolean);
  }

  /** Counts the feedback events that the client has been given. */
  stats(): Stats {
    return this.#queue.stats();
  }

  /** Flushes and disconnects. False if events were left over; `onError` hears of each. */
  async close(timeoutMs = closeTimeoutMs): Promise<boolean> {
    const flushed = await Promise.all([this.#queue.close(timeoutMs), this.#answers.close(timeoutMs)]);
    this.#connection.close();
    return flushed.every(Boolean);
  }
}

function encode(request: RouteRequest): Uint8Array {
  try {
    const message = create(RouteRequestSchema, request);
    return toBinary(RouteRequestSchema, { ...message, headers: withoutCredentials(message.headers) });
  } catch (error) {
    throw new RouterError("INVALID_ARGUMENT", (error as Error).message);
  }
}

/** A fallback has no id. In the report of a call, the response's id is something to record, not a name. */
function isForFallback(event: FeedbackEvent | IndirectFeedbackEvent): boolean {
  if (event.decisionId !== "" || event.pool || event.reference || event.sessionId || event.traceId)
    return false;
  return !event.responseId || Boolean(event.outcome || event.httpStatus);
}

/** Keeps a request's allow and deny lists in force while the daemon is away. */
function permits({ allow = [], deny = [] }: RouteRequest, provider: string): boolean {
  return !deny.includes(provider) && (allow.length === 0 || allow.includes(provider));
}
