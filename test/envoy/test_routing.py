import base64
import gzip
import json
import threading
import uuid
import zlib

import anthropic
import openai
import pytest

from sdk import USAGE, chat, each_api, messages, responses, streamed_or_not
from stack import PATIENCE, eventually


@each_api
@streamed_or_not
def test_a_request_is_routed_and_its_usage_settled(gateway, ask, stream):
    headers, text = ask(gateway, stream)
    provider = gateway.decision(headers)["provider"]
    assert text == f"Hello from {provider}."
    assert headers["x-routerd-provider"] == gateway.received[0].headers["x-routerd-provider"] == provider
    assert gateway.usage(headers) == USAGE
    assert "client-key" not in str(gateway.received[0].headers)


def test_usage_reaches_the_ledger(start):
    gateway = start()
    for stream in (False, True):
        headers, _ = chat(gateway, stream, tools=[{"type": "function", "function": {"name": "look"}}])
        gateway.usage(headers)
    [row] = gateway.api("/v1/ledger")["rows"]
    assert (row["pool"], row["provider"], row["totals"]["settled"]) == ("auto", "gpt-4.1", "2")
    assert int(row["totals"]["money"]["payment_nanousd"]) == 2 * (100 * 2000 + 20 * 500 + 30 * 8000)
    assert gateway.received[0].headers["authorization"] == "Bearer openai-key"


@pytest.mark.parametrize(("ask", "good"), [(chat, "gpt-4.1"), (chat, "llama-3.1-8b"), (messages, "claude-sonnet-4-5")])
def test_rewards_shift_the_traffic(start, ask, good):
    gateway = start()
    chosen = []
    for _ in range(100):
        headers, text = ask(gateway)
        chosen.append(text == f"Hello from {good}.")
        event = {"decision_id": headers["x-routerd-decision-id"], "reward": float(chosen[-1])}
        gateway.api("/v1/feedback", {"events": [event]})
    assert sum(chosen[-30:]) >= 27


def test_only_the_model_changes(gateway):
    body = (
        '\n{"metadata": {"model":"auto"}, "seed":12345678901234567890, "top_p":1.0e0,\r\n\t"model" : %s,'
        '"messages":[{"role":"user","content":"\\u00e9 é \\"model\\":\\"auto\\""}]} '
    )
    reply = gateway.post((body % '"auto"').encode())
    assert reply.status == 200
    assert gateway.received[0].body.decode() == body % json.dumps(reply.headers["x-routerd-provider"])


@each_api
def test_a_megabyte_body(gateway, ask):
    prompt = "incomprehensibilities " * 24_000 + "\n" * 270_000  # a newline takes two bytes
    headers, text = ask(gateway, prompt=prompt)
    assert len(gateway.received[0].body) > 1 << 20
    assert json.dumps(prompt).encode() in gateway.received[0].body
    assert "llama" not in text, "its context window is too small"
    assert gateway.usage(headers) == USAGE


def test_an_image_needs_vision_and_is_not_counted_as_text(gateway):
    image = {
        "type": "image_url",
        "image_url": {"url": "data:image/png;base64," + base64.b64encode(bytes(6 << 20)).decode()},
    }
    headers, text = chat(gateway, prompt=[image, {"type": "text", "text": "What is this?"}])
    assert text == "Hello from gpt-4.1."
    assert gateway.decision(headers)["input_tokens"] < 2000


@each_api
def test_a_stream_is_not_held_back(gateway, ask):
    """The provider sends each event only once the client has the one before."""
    taken = threading.Semaphore(0)

    def in_step(chunks):
        for chunk in chunks:
            yield chunk
            unseen = b"[DONE]" in chunk or b'"choices": []' in chunk
            if not unseen and not taken.acquire(timeout=PATIENCE):
                raise ConnectionError

    gateway.alter = lambda status, headers, chunks: (status, headers, in_step(chunks))
    turns = [{"role": "user", "content": "Hi"}]
    events = {
        chat: lambda: gateway.openai.chat.completions.create(model="auto", messages=turns, stream=True),
        responses: lambda: gateway.openai.responses.create(model="auto", input="Hi", stream=True),
        messages: lambda: gateway.anthropic.messages.create(
            model="auto-claude", max_tokens=9, messages=turns, stream=True
        ),
    }[ask]()
    assert len([taken.release() for _ in events]) >= 2


@streamed_or_not
def test_usage_is_read_from_a_compressed_response(gateway, stream):
    def compress(chunks):
        encoder = zlib.compressobj(wbits=31)
        for chunk in chunks:
            yield encoder.compress(chunk) + encoder.flush(zlib.Z_SYNC_FLUSH)
        yield encoder.flush()

    gateway.alter = lambda status, headers, chunks: (status, {**headers, "Content-Encoding": "gzip"}, compress(chunks))
    headers, text = messages(gateway, stream)
    assert headers["content-encoding"] == "gzip" and text.startswith("Hello")
    assert gateway.usage(headers) == USAGE


def test_a_large_response_arrives_whole(gateway):
    padding = b'{"padding": "' + b"x" * (5 << 20) + b'",'
    gateway.alter = lambda status, headers, chunks: (status, headers, [padding, chunks[0][1:]])
    reply = gateway.post('{"model": "auto", "messages": [{"role": "user", "content": "Hi"}]}')
    assert reply.body.startswith(padding) and json.loads(reply.body)["usage"]
    assert gateway.usage(reply.headers) == USAGE


def test_sessions_and_labels_come_from_headers(gateway):
    sent = {"x-routerd-session-id": "chat-1", "X-Routerd-Label-Task": "sql"}
    first, _ = chat(gateway, extra_headers=sent)
    gateway.usage(first)
    decisions = [gateway.decision(chat(gateway, extra_headers=sent)[0]) for _ in range(5)]
    assert {decision["provider"] for decision in decisions} == {first["x-routerd-provider"]}
    assert decisions[0]["labels"] == {"task": "sql"}
    assert not [name for name in sent if name in gateway.received[0].headers]


def test_a_label_that_is_not_utf8_is_still_stored(gateway):
    reply = gateway.post('{"model": "auto", "messages": []}', {"x-routerd-label-city": b"Z\xfcrich"})
    assert gateway.usage(reply.headers) == USAGE
    assert gateway.decision(reply.headers)["labels"] == {"city": "Z\ufffdrich"}


@streamed_or_not
def test_history_stays_with_the_provider_that_holds_it(start, stream):
    gateway = start(pool={"baseline": {"provider": "gpt-4.1", "share": 0.5}}, only="auto")
    holders = set()
    for _ in range(12):
        reply = gateway.openai.responses.create(model="auto", input="Hi", stream=stream)
        first = next(event.response for event in reply if event.type == "response.completed") if stream else reply
        headers, text = responses(gateway, previous_response_id=first.id)
        assert text == f"Hello from {first.model}." and gateway.usage(headers) == USAGE
        holders.add(first.model)
    assert len(holders) == 2


def test_history_is_found_after_a_restart(start):
    gateway = start()
    first = gateway.openai.responses.create(model="auto", input="Hi")
    assert first.model != "gpt-4.1", "or the default route would pass this test"
    gateway.restart_routerd()
    eventually(lambda: "x-routerd-decision-id" in chat(gateway)[0])
    assert responses(gateway, previous_response_id=first.id)[1] == f"Hello from {first.model}."


@pytest.mark.parametrize("history", [{"conversation": "conv_1"}, {"previous_response_id": "resp_unseen"}])
def test_history_of_unknown_origin_takes_the_default_route(gateway, history):
    headers, text = responses(gateway, **history)
    assert text == "Hello from gpt-4.1." and "x-routerd-decision-id" not in headers


def test_a_reward_finds_its_decision_by_ids_that_the_client_has(gateway):
    trace_id = uuid.uuid4().hex
    for sent, name in [
        ({"x-request-id": "request-7"}, {"reference": "request-7"}),
        ({"x-request-id": "x" * 300, "x-routerd-reference": "ticket-8"}, {"reference": "ticket-8"}),
        ({"traceparent": f"00-{trace_id}-00f067aa0ba902b7-01"}, {"trace_id": trace_id}),
        ({}, None),
    ]:
        reply = gateway.post('{"model": "auto", "messages": []}', sent)
        gateway.usage(reply.headers)
        event = {"pool": "auto", "reward": 0.5, **(name or {"response_id": json.loads(reply.body)["id"]})}
        gateway.api("/v1/feedback", {"events": [event]})
        assert gateway.decision(reply.headers)["reward"] == 0.5


def test_the_route_span_joins_the_request_trace(gateway):
    trace_id = "4bf92f3577b34da6a3ce929d0e0e4736"
    headers, _ = chat(gateway, extra_headers={"traceparent": f"00-{trace_id}-00f067aa0ba902b7-01"})
    assert gateway.decision(headers)["trace_id"] == trace_id


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/v1/chat/completions", b'{ "model": "gpt-4.1", "metadata": {"model": "auto"}}'),
        ("/v1/chat/completions", b'{"model": "gpt-4.1", "user": "' + b"x" * (1 << 20) + b'"}'),
        ("/v1/chat/completions", gzip.compress(b"{}")),
        ("/v1/embeddings", b'{"model": "text-embedding-3-small"}'),
        ("/v1/responses", b""),
    ],
    ids=["named model", "large", "not JSON", "other API", "empty"],
)
def test_other_requests_pass_untouched(gateway, path, body):
    reply = gateway.post(body, path=path)
    assert reply.status in (200, 404) and "x-routerd-decision-id" not in reply.headers
    assert gateway.received[0].body == body


@pytest.mark.parametrize("path", ["/v1/chat/completions", "/v1/embeddings"])
def test_routerd_removes_a_forged_routing_header(start, mode, path):
    gateway = start(mode, edit=lambda filters: filters.pop("early_header_mutation_extensions"))
    forged = {"x-routerd-provider": "llama-3.1-8b"}
    gateway.post('{"model": "gpt-4.1"}', forged, path)
    gateway.post('{"model": "auto", "messages": [], "tools": [{}]}', forged)
    assert [request.models for request in gateway.received] == [["gpt-4.1"]] * 2
    assert [request.headers.get_all("x-routerd-provider") for request in gateway.received] == [None, ["gpt-4.1"]]


def test_a_request_that_nobody_can_serve_is_refused(gateway):
    with pytest.raises(openai.BadRequestError, match="llama-3.1-8b") as refusal:
        chat(gateway, max_completion_tokens=2_000_000)
    assert refusal.value.code == "no_eligible_provider" and not gateway.received


def test_a_spent_budget_is_refused_in_each_shape(start, mode):
    gateway = start(mode, pool={"budget": {"cap_usd": 1e-7, "period": "month", "at_cap": "refuse"}})
    with pytest.raises(openai.RateLimitError, match="budget") as refusal:
        responses(gateway)
    assert refusal.value.code == "budget_exhausted"
    with pytest.raises(anthropic.RateLimitError, match="budget") as refusal:
        messages(gateway, stream=True)
    assert refusal.value.body["error"]["type"] == "rate_limit_error"
    assert refusal.value.response.headers["x-should-retry"] == "false" and not gateway.received


def test_an_unmet_reserve_is_refused(start):
    gateway = start(pool={"reserve": True, "value_usd": 1e-9})
    with pytest.raises(openai.UnprocessableEntityError, match="worth its price") as refusal:
        chat(gateway)
    assert gateway.decision(refusal.value.response.headers)["reason"] == "REASON_RESERVE"


@pytest.mark.parametrize(("token", "routed"), [("gateway-token-0123456789", True), ("another-token-0123456789", False)])
def test_access_rules_apply(start, monkeypatch, token, routed):
    def with_token(filters):
        service = filters["http_filters"][0]["typed_config"]["grpc_service"]
        service["initial_metadata"] = [{"key": "authorization", "value": f"Bearer {token}"}]

    monkeypatch.setenv("TOKEN", "gateway-token-0123456789")
    gateway = start(top={"auth": {"tokens": [{"role": "gateway", "env": "TOKEN", "pools": ["auto"]}]}}, edit=with_token)
    assert ("x-routerd-decision-id" in chat(gateway)[0]) == routed
    headers, text = messages(gateway)
    assert text == "Hello from claude-sonnet-4-5." and "x-routerd-decision-id" not in headers
