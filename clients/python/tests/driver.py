"""Lets the scenarios call the Python client: a JSON command in, a JSON result out, a line each."""

import asyncio
import dataclasses
import inspect
import json
import sys

from opentelemetry import trace

import routerd


async def finished(result):
    return await result if inspect.isawaitable(result) else result


class Driver:
    def __init__(self, client_type):
        self.client_type = client_type
        self.heard = set()

    def hear(self, error):
        self.heard.add(error.status if isinstance(error, routerd.FeedbackError) else error.code.name)

    async def open(self, address, timeout_ms=None, tls=None, **options):
        if timeout_ms:
            options["timeout"] = timeout_ms / 1000
        if tls is not None:
            options["tls"] = routerd.TLS(**tls)
        self.client = self.client_type(address, on_error=self.hear, **options)
        return {}

    async def route(self, trace_id="0", **request):
        span = trace.NonRecordingSpan(trace.SpanContext(int(trace_id, 16), 1, False, trace.TraceFlags(1)))
        try:
            with trace.use_span(span):
                decision = await finished(self.client.route(**request))
        except routerd.RouterError as error:
            return {"error": error.code.name}
        return {
            "decision_id": decision.decision_id,
            "provider": decision.provider,
            "fallbacks": len(decision.fallbacks),
            "candidates": len(decision.candidates),
            "input_price": decision.price.input if decision.price else 0,
            "fallback_cause": decision.error.code.name if decision.error else "",
            "model": decision.model_for(decision.provider),
            "wants_answer": decision.wants_answer,
            "pinned": decision.pinned,
        }

    async def feedback(self, usage=None, **event):
        return {"ok": self.client.feedback(**event, **usage or {})}

    async def answer(self, **answer):
        return {"ok": self.client.submit_answer(**answer)}

    async def flush(self, timeout_ms):
        return {"ok": await finished(self.client.flush(timeout_ms / 1000))}

    async def close(self, timeout_ms):
        return {"ok": await finished(self.client.close(timeout_ms / 1000))}

    async def stats(self):
        return {**dataclasses.asdict(self.client.stats()), "heard": sorted(self.heard)}


async def main():
    driver = Driver(getattr(routerd, sys.argv[1]))
    for line in sys.stdin.buffer:
        command = json.loads(line.replace(b"<bad>", rb"\ud800"))
        print(json.dumps(await getattr(driver, command["do"])(**command["with"])), flush=True)


asyncio.run(main())
