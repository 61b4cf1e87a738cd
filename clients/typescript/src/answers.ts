import { setMaxListeners } from "node:events";

import { create, type MessageInitShape, toBinary } from "@bufbuild/protobuf";

import type { Connection } from "./connection.js";
import { type ErrorListener, RouterError } from "./errors.js";
import { SubmitAnswerRequestSchema } from "./gen/routerd/v1/answer_pb.js";
import { ackTimeoutMs, longestTimerMs } from "./queue.js";

// Together these bound what a stuck daemon can make the client hold.
const maxAnswers = 64;
const maxAnswerBytes = 32 << 20;

/** A request and the answer that it was served. */
export type Answer = MessageInitShape<typeof SubmitAnswerRequestSchema> & { decisionId: string };

/** Sends each answer once, in the background. A lost answer costs one trial, so none is retried. */
export class Answers {
  readonly #sending = new Set<Promise<unknown>>();
  readonly #stop = new AbortController();
  #bytes = 0;

  constructor(
    private readonly connection: Connection,
    private readonly onError: ErrorListener,
  ) {
    setMaxListeners(maxAnswers, this.#stop.signal);
  }

  submit(answer: Answer): boolean {
    let bytes: Uint8Array;
    try {
      bytes = toBinary(SubmitAnswerRequestSchema, create(SubmitAnswerRequestSchema, answer));
    } catch (error) {
      return this.#lose("INVALID_ARGUMENT", (error as Error).message);
    }
    if (this.#stop.signal.aborted) return this.#lose("CANCELLED", "the client is closed");
    if (this.#sending.size >= maxAnswers || this.#bytes + bytes.length > maxAnswerBytes) {
      return this.#lose("RESOURCE_EXHAUSTED", "too much is waiting to be sent");
    }
    const call = this.connection
      .call("SubmitAnswer", bytes, { timeoutMs: ackTimeoutMs, signal: this.#stop.signal })
      .catch((error: RouterError) => this.#lose(error.code, error.details))
      .finally(() => {
        this.#sending.delete(call);
        this.#bytes -= bytes.length;
      });
    this.#sending.add(call);
    this.#bytes += bytes.length;
    return true;
  }

  /** Waits for the answers submitted so far. */
  flush(timeoutMs: number): Promise<boolean> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, Math.min(timeoutMs, longestTimerMs), false);
      void Promise.all(this.#sending).then(() => {
        clearTimeout(timer);
        resolve(true);
      });
    });
  }

  async close(timeoutMs: number): Promise<boolean> {
    const flushed = await this.flush(timeoutMs);
    this.#stop.abort();
    return flushed;
  }

  #lose(code: RouterError["code"], why: string): false {
    this.onError(new RouterError(code, `an answer was dropped: ${why}`));
    return false;
  }
}
