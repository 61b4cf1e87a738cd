// What is particular to JavaScript. What all clients share is in ../../scenarios.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createRequire } from "node:module";
import { createServer } from "node:net";
import { test } from "node:test";

import { Client } from "routerd";

/** A client whose peer accepts connections and never answers. */
async function unanswered(t, options) {
  const server = createServer((socket) => t.after(() => socket.destroy())).listen(0, "127.0.0.1");
  await once(server, "listening");
  const client = new Client({ address: `127.0.0.1:${server.address().port}`, ...options });
  t.after(() => client.close(0).then(() => server.close()));
  return client;
}

test("an aborted route rejects with the reason and does not fall back", async (t) => {
  const client = await unanswered(t, { fallback: "spare", timeoutMs: 60_000 });
  const controller = new AbortController();
  const routed = client.route({ prompt: "hello" }, { signal: controller.signal });
  controller.abort(new Error("the caller left"));
  await assert.rejects(routed, /the caller left/);
});

test("neither a bad traceparent nor a listener that throws fails a route", async (t) => {
  t.mock.method(console, "error", () => {});
  const client = await unanswered(t, { fallback: "spare", onError: () => assert.fail() });
  const decision = await client.route({ prompt: "hello" }, { timeoutMs: 10, traceparent: "bad\né" });
  assert.equal(decision.provider, "spare");
  assert.equal(decision.error.code, "DEADLINE_EXCEEDED");
});

test("feedback that cannot be encoded is counted each time and logged once", async (t) => {
  const warn = t.mock.method(console, "warn", () => {});
  const client = await unanswered(t);
  assert.equal(client.feedback({ decisionId: "id", usage: { inputTokens: 2 ** 40 } }), false);
  assert.equal(client.feedback({ decisionId: "id", usage: { inputTokens: 1.5 } }), false);
  assert.equal(client.stats().rejected, 2);
  assert.equal(warn.mock.callCount(), 1);
});

test("a request that cannot be encoded is the caller's mistake, and does not fall back", async (t) => {
  const client = await unanswered(t, { fallback: "spare" });
  const mistake = { name: "RouterError", code: "INVALID_ARGUMENT", details: /input_tokens/ };
  await assert.rejects(client.route({ prompt: "hello", inputTokens: 1.5 }), mistake);
});

test("a lost event's cause can be read apart from the message", async (t) => {
  const heard = [];
  const client = await unanswered(t, { onError: (error) => heard.push([error.status, error.details]) });
  await client.close(0);
  client.feedback({ decisionId: "id", reward: 1 });
  assert.deepEqual(heard, [["dropped", "the client is closed"]]);
});

test("bad options are refused", () => {
  for (const options of [{ address: "http://127.0.0.1:1" }, { token: "a\nb" }, { timeoutMs: 0 }]) {
    assert.throws(() => new Client(options));
  }
});

test("CommonJS can require the package", () => {
  assert.equal(createRequire(import.meta.url)("routerd").Client, Client);
});
