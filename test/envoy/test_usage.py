"""No call is free because its usage went missing."""

import json

import openai
import pytest

import providers
from sdk import USAGE, chat, responses
from stack import as_json, eventually, model_of

STREAM = {"model": "auto", "messages": [{"role": "user", "content": "Hi"}], "stream": True}
BOTH = [
    {"id": "llama-3.1-8b", "price": {"input": 1, "output": 1}},
    {"id": "gpt-4.1", "price": {"input": 2, "output": 8}},
]


def events_of(reply):
    return [json.loads(line[6:]) for line in reply.body.splitlines() if line.startswith(b"data: {")]


@pytest.mark.parametrize("asked", [None, False, True])
@pytest.mark.parametrize("piece", [7, 10_000], ids=["in pieces", "at once"])
def test_the_usage_event_is_always_read_and_shown_only_if_asked_for(gateway, asked, piece):
    def cut_anew(status, headers, chunks):
        stream = b"".join(chunks)
        return status, headers, [stream[at : at + piece] for at in range(0, len(stream), piece)]

    gateway.alter = cut_anew
    options = {} if asked is None else {"stream_options": {"include_usage": asked}}
    reply = gateway.post(json.dumps(STREAM | options), {"accept-encoding": "gzip"})
    assert [len(event["choices"]) for event in events_of(reply)] == ([1, 1, 0] if asked else [1, 1])
    assert reply.body.endswith(b"}\n\ndata: [DONE]\n\n")
    assert gateway.received[0].headers["accept-encoding"] == ("gzip" if asked else "identity")
    assert gateway.usage(reply.headers) == USAGE


def test_streams_without_include_usage_stop_at_a_cap(start):
    each = 120 * 1e-6 + 30 * 1e-6
    budget = {"cap_usd": 3.5 * each, "period": "month", "at_cap": "refuse"}
    gateway = start(pool={"providers": BOTH[:1], "budget": budget}, only="auto")
    with pytest.raises(openai.RateLimitError, match="budget"):
        for _ in range(9):
            gateway.usage(chat(gateway, stream=True, max_tokens=120)[0])
    assert len(gateway.received) == 3
    assert gateway.status()["budget"]["spent_usd"] == pytest.approx(3 * each)


def test_a_provider_that_refuses_the_option_is_asked_again_without_and_estimated(start):
    gateway = start()
    refusal = as_json({"detail": [{"loc": ["body", "stream_options"], "msg": "Extra inputs are not permitted"}]}, 422)
    gateway.script = lambda call: b"stream_options" in call.body and refusal
    for _ in range(2):
        headers, text = chat(gateway, stream=True)
        usage, decision = gateway.usage(headers), gateway.decision(headers)
        assert text == f"Hello from {decision['provider']}." and not decision["failures"]
        assert usage["estimated"] and usage["input_tokens"] == decision["input_tokens"]
        assert 5 <= usage["output_tokens"] <= 15
    assert [b"stream_options" in call.body for call in gateway.received] == [True, False, False]


def test_a_background_response_is_billed_when_it_is_fetched(start, mode):
    gateway = start(mode)
    done, _ = providers.responses({"model": "llama-3.1-8b"}, "Done.")
    queued = {**done, "status": "queued", "output": [], "usage": None}
    replies = iter([queued, queued, done, done])
    gateway.script = lambda call: as_json(next(replies))
    headers, _ = responses(gateway, background=True)
    assert gateway.openai.responses.retrieve(done["id"]).status == "queued"
    assert gateway.decision(headers)["settlement"]["state"] == "SETTLEMENT_UNSETTLED"
    for _ in range(2):
        assert gateway.openai.responses.retrieve(done["id"]).output_text == "Done."
        assert gateway.usage(headers) == USAGE
    assert [call.models for call in gateway.received] == [["llama-3.1-8b"]] * 4, "which is not the default route"
    assert gateway.status()["totals"]["settled"] == "1"


@pytest.mark.parametrize("method", ["generateContent", "streamGenerateContent", "streamGenerateContent?alt=sse"])
def test_gemini(start, mode, method):
    flash = {"id": "flash", "send_as": "gemini-2.5-flash", "price": {"input": 1, "output": 2}}
    gateway = start(mode, pool={"providers": [flash]}, only="auto")
    counts = {"promptTokenCount": 120, "cachedContentTokenCount": 20, "candidatesTokenCount": 30}
    first = {"candidates": [{"content": {"parts": [{"text": "Hi"}]}}], "usageMetadata": {"promptTokenCount": 120}}
    last = {"candidates": [{"finishReason": "STOP"}], "usageMetadata": counts}
    sse = 200, {"Content-Type": "text/event-stream"}, [f"data: {json.dumps(e)}\r\n\r\n".encode() for e in (first, last)]
    gateway.script = lambda call: sse if "sse" in method else as_json([first, last] if "stream" in method else last)

    body = b'{"contents": [{"parts": [{"text": "Hi"}]}]}'
    reply = gateway.post(body, path=f"/v1beta/models/auto:{method}")
    assert (gateway.received[0].path, gateway.received[0].body) == (f"/v1beta/models/gemini-2.5-flash:{method}", body)
    assert gateway.usage(reply.headers) == USAGE


def test_cache_writes_reach_the_ledger_at_their_price(start):
    price = {"input": 3, "output": 15, "cache_write": 3.75, "cache_write_1h": 6}
    gateway = start(pool={"providers": [{"id": "claude-sonnet-4-5", "price": price}]}, only="auto-claude")
    written = {"ephemeral_5m_input_tokens": 100_000, "ephemeral_1h_input_tokens": 100_000}
    usage = {"input_tokens": 0, "output_tokens": 0, "cache_creation_input_tokens": 200_000, "cache_creation": written}
    gateway.script = lambda call: as_json({"model": model_of(call), "content": [], "usage": usage})
    gateway.post('{"model": "auto-claude", "messages": []}', path="/v1/messages")
    paid = eventually(lambda: int(gateway.status("auto-claude")["totals"]["money"]["payment_nanousd"]))
    assert paid == 375_000_000 + 600_000_000
