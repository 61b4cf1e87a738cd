// Lets the scenarios call the TypeScript client: a JSON command in, a JSON result out, a line each.
import { readFileSync } from "node:fs";
import { stdin, stdout } from "node:process";
import { createInterface } from "node:readline";

import { context, trace } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import { Client, FeedbackError, modelFor, Outcome, RouterError } from "routerd";

context.setGlobalContextManager(new AsyncLocalStorageContextManager());

let client;
const heard = new Set();

const commands = {
  open({ tls, ...options }) {
    const read = (file) => file && readFileSync(file);
    client = new Client({
      ...options,
      tls: tls && { ca: read(tls.caFile), cert: read(tls.certFile), key: read(tls.keyFile) },
      onError: (error) => heard.add(error instanceof FeedbackError ? error.status : error.code),
    });
    return {};
  },
  async route({ fallback, traceId = "", ...request }) {
    const traced = trace.setSpanContext(context.active(), { traceId, spanId: "1".repeat(16), traceFlags: 1 });
    try {
      const decision = await context.with(traced, () => client.route(request, { fallback }));
      return {
        decision_id: decision.decisionId,
        provider: decision.provider,
        fallbacks: decision.fallbacks.length,
        candidates: decision.candidates.length,
        input_price: decision.price?.input ?? 0,
        fallback_cause: decision.error?.code ?? "",
        model: modelFor(decision),
        wants_answer: decision.wantsAnswer,
        pinned: decision.pinned,
      };
    } catch (error) {
      if (error instanceof RouterError) return { error: error.code };
      throw error;
    }
  },
  feedback: (event) => ({
    ok: client.feedback({ ...event, outcome: Outcome[event.outcome?.toUpperCase()] }),
  }),
  answer: (answer) => ({ ok: client.submitAnswer(answer) }),
  flush: async ({ timeoutMs }) => ({ ok: await client.flush(timeoutMs) }),
  close: async ({ timeoutMs }) => ({ ok: await client.close(timeoutMs) }),
  stats: () => ({ ...client.stats(), heard: [...heard].sort() }),
};

const camelCase = (key) => key.replace(/_(.)/g, (_, letter) => letter.toUpperCase());

for await (const line of createInterface({ input: stdin })) {
  const command = JSON.parse(line.replaceAll("<bad>", "\\ud800").replace(/"\w+":/g, camelCase));
  stdout.write(JSON.stringify(await commands[command.do](command.with)) + "\n");
}
