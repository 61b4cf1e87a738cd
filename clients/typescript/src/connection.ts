import * as grpc from "@grpc/grpc-js";
import { context, isSpanContextValid, trace } from "@opentelemetry/api";

import { RouterError } from "./errors.js";

/** PEM text. Without `ca` the usual roots are trusted; `cert` and `key` are for mutual TLS. */
export interface TlsOptions {
  ca?: string | Uint8Array;
  cert?: string | Uint8Array;
  key?: string | Uint8Array;
}

export interface CallOptions {
  timeoutMs: number;
  headers?: Record<string, string>;
  signal?: AbortSignal;
}

const channelOptions: grpc.ChannelOptions = {
  // gRPC's own backoff grows to two minutes, which would outlast a restart by as much.
  "grpc.initial_reconnect_backoff_ms": 100,
  "grpc.max_reconnect_backoff_ms": 1000,
  "grpc.use_local_subchannel_pool": 1,
  "grpc.keepalive_time_ms": 30_000,
  "grpc.keepalive_timeout_ms": 10_000,
  "grpc.enable_http_proxy": 0,
  "grpc.service_config_disable_resolution": 1,
  // In megabytes. Past Node's default of 10, a few large prompts at once are refused.
  "grpc-node.max_session_memory": Number.MAX_SAFE_INTEGER,
};

const printable = /^[ -~]*$/;

/** Carries encoded messages to the daemon and back. */
export class Connection {
  readonly #client: grpc.Client;
  readonly #token: string;

  constructor(address: string, token = "", tls?: TlsOptions) {
    if (/^https?:\/\//.test(address)) {
      throw new TypeError(`address "${address}": want the gRPC address, as host:port or unix:PATH`);
    }
    this.#token = token.trim();
    if (!printable.test(this.#token)) throw new TypeError("the token must be printable ASCII");
    const pem = (text?: string | Uint8Array) => (text ? Buffer.from(text) : null);
    const credentials = tls
      ? grpc.credentials.createSsl(pem(tls.ca), pem(tls.key), pem(tls.cert))
      : grpc.credentials.createInsecure();
    this.#client = new grpc.Client(address, credentials, channelOptions);
    this.#client.getChannel().getConnectivityState(true); // connects now, not on the first route's deadline
  }

  /** Sends one message on a new stream and reads one. Rejects with a RouterError. */
  call(
    method: string,
    request: Uint8Array,
    { timeoutMs, headers, signal }: CallOptions,
  ): Promise<Uint8Array> {
    const metadata = new grpc.Metadata();
    if (this.#token) metadata.set("authorization", `Bearer ${this.#token}`);
    for (const [key, value] of Object.entries(headers ?? {})) {
      if (value && value.length <= 512 && printable.test(value)) metadata.set(key, value);
    }
    return new Promise((resolve, reject) => {
      const cancel = () => call.cancel();
      const call = this.#client.makeUnaryRequest<Uint8Array, Uint8Array>(
        `/routerd.v1.RouterService/${method}`,
        (bytes) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength),
        (bytes) => bytes,
        request,
        metadata,
        { deadline: Date.now() + timeoutMs },
        (error, response) => {
          signal?.removeEventListener("abort", cancel);
          if (error) reject(new RouterError(grpc.status[error.code] as RouterError["code"], error.details));
          else resolve(response ?? new Uint8Array());
        },
      );
      signal?.addEventListener("abort", cancel);
    });
  }

  close(): void {
    this.#client.close();
  }
}

/** Leaves out the headers that may hold a secret, but not those that count "tokens". */
export function withoutCredentials(headers: Record<string, string> = {}): Record<string, string> {
  const credential = /auth|cookie|key|secret|token(?!s)/i;
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !credential.test(name)));
}

/** Names the given parent or else the active OpenTelemetry span, if there is one. */
export function traceHeaders(traceparent?: string): Record<string, string> {
  if (traceparent) return { traceparent };
  const span = trace.getSpan(context.active())?.spanContext();
  if (!span || !isSpanContextValid(span)) return {};
  return {
    traceparent: `00-${span.traceId}-${span.spanId}-${span.traceFlags.toString(16).padStart(2, "0")}`,
    tracestate: span.traceState?.serialize() ?? "",
  };
}
