"""The ledger gets the provider's own usage, or else an estimate that is marked as one."""

import threading
import time

import pytest
from gateway import (
    CHAT,
    DECISION,
    RESPONSES,
    decision_once,
    each_api,
    each_family,
    failures,
    settled,
    streamed_or_not,
)
from harness import eventually
from provider import Break, Count, Refuse

from routerd.v1 import ledger_pb2

PRICE = {"input": 3, "output": 15, "cached_input": 0.3, "cache_write": 3.75, "cache_write_1h": 6}
LONG = "A sentence of about ten tokens, said again. " * 5000


def paid(decision):
    return decision.settlement.money.payment_nanousd / 1e9


def written(minutes, hour):
    lifetimes = {"ephemeral_5m_input_tokens": minutes, "ephemeral_1h_input_tokens": hour}
    counts = {"input_tokens": 1000, "output_tokens": 100, "cache_creation_input_tokens": minutes + hour}
    return counts | {"cache_creation": lifetimes}


COMPACTED = {
    "input_tokens": 23_000,
    "output_tokens": 1000,
    "iterations": [
        {"type": "compaction", "input_tokens": 180_000, "output_tokens": 3500},
        {"type": "message", "input_tokens": 23_000, "output_tokens": 1000},
    ],
}


@streamed_or_not
@each_api
@pytest.mark.parametrize(
    ("usage", "usd"),
    [(written(100_000, 0), 0.3795), (written(0, 100_000), 0.6045), (COMPACTED, 0.6765)],
    ids=["five minutes", "an hour", "compaction"],
)
def test_anthropic_is_paid_for_every_token(gateway, serve, provider, api, stream, usage, usd):
    daemon = serve(providers=[{"id": "claude-small", "price": PRICE}])
    provider.script.append(Count(usage))
    assert paid(settled(daemon, gateway.ask(api, stream=stream))) == pytest.approx(usd)


@streamed_or_not
@each_api
def test_openai_is_paid_for_cache_writes(gateway, serve, provider, api, stream):
    def count(request):
        given, made = ("prompt", "completion") if "messages" in request else ("input", "output")
        details = {"cached_tokens": 10_000, "cache_write_tokens": 100_000}
        totals = {f"{given}_tokens": 111_000, f"{made}_tokens": 100, "total_tokens": 111_100}
        return Count(totals | {f"{given}_tokens_details": details})

    daemon = serve(providers=[{"id": "small", "price": PRICE}])
    provider.script.append(count)
    assert paid(settled(daemon, gateway.ask(api, stream=stream))) == pytest.approx(0.3825)


@pytest.mark.parametrize("asked", [False, True])
def test_only_a_client_that_asked_sees_the_usage_chunk(gateway, daemon, asked):
    response = gateway.ask(stream=True, **({"stream_options": {"include_usage": True}} if asked else {}))
    assert settled(daemon, response).settlement.usage.output_tokens == 7
    assert ("prompt_tokens" in response.text) == asked


@streamed_or_not
@each_api
def test_missing_usage_is_estimated(gateway, daemon, provider, api, stream):
    provider.script.append(Count(None))
    decision = settled(daemon, gateway.ask(api, stream=stream))
    usage = decision.settlement.usage
    assert usage.input_tokens > 0 and usage.output_tokens > 0
    if api == CHAT or not stream:  # into a Responses stream LiteLLM puts its own estimate, unmarked
        assert (usage.estimated, usage.input_tokens) == (True, decision.input_tokens)


def test_streams_count_against_a_cap(gateway, serve, provider):
    cap = {"cap_usd": 0.5, "period": "month", "at_cap": "refuse"}
    daemon = serve(providers=[{"id": "small", "price": PRICE}], budget=cap)
    provider.always["small"] = Count({"prompt_tokens": 50_000, "completion_tokens": 5})
    for _ in range(9):
        response = gateway.ask(stream=True, max_tokens=10, messages=[{"role": "user", "content": LONG}])
        if response.status_code != 429:
            settled(daemon, response)
    assert 0 < len(provider.requests) * 0.15 <= 0.5


@each_api
@each_family
def test_a_client_that_hangs_up_in_a_stream_is_charged(gateway, serve, provider, providers, api):
    daemon = serve(providers=providers)
    provider.script.append(Break("hang"))
    response = gateway.hang_up(api, after=f'"{providers[0]["id"]}"')
    decision = decision_once(daemon, response, paid)
    usage = decision.settlement.usage
    assert usage.estimated and usage.input_tokens > 0
    assert failures(daemon, response) == [(providers[0]["id"], "CANCELLED")]


@streamed_or_not
@each_api
def test_a_client_that_hangs_up_before_any_answer_is_charged(gateway, daemon, provider, api, stream):
    left = threading.Event()
    provider.script.append(lambda _: left.wait() and time.sleep(0.2))
    with gateway.send(api, stream=stream):
        eventually(lambda: provider.requests)
    left.set()
    eventually(lambda: daemon.totals().money.payment_nanousd > 0)


def test_a_background_response_is_open_until_its_usage_comes(gateway, daemon, tap):
    response = gateway.ask(RESPONSES, background=True)
    tap.reports(response)
    decision_id = response.headers[DECISION]
    assert daemon.decision(decision_id).settlement.state != ledger_pb2.SETTLEMENT_SETTLED
    assert gateway.http.get(f"responses/{response.json()['id']}").json()["status"] == "completed"
    usage = settled(daemon, response).settlement.usage
    assert (usage.input_tokens, usage.output_tokens, usage.estimated) == (11, 7, False)


@streamed_or_not
@each_api
def test_the_fallback_that_served_is_paid_for_its_own_usage(gateway, daemon, provider, tap, api, stream):
    provider.always["small"] = Refuse(503)
    response = gateway.ask(api, stream=stream)
    settlement = settled(daemon, response).settlement
    assert (settlement.provider, settlement.usage.output_tokens) == ("large", 7)
    assert response.headers["x-routerd-provider"] == "large"
    assert failures(daemon, response) == [("small", "ERROR")]
    assert [event.provider for event in tap.reports(response, 2)] == ["small", "large"]


def test_a_provider_that_serves_on_a_retry_is_paid(gateway, daemon, provider):
    provider.script.append(Refuse(503))
    response = gateway.ask(num_retries=1)
    decision = settled(daemon, response)
    assert failures(daemon, response) == [("small", "ERROR")]
    assert provider.models() == ["small", "small"]
    assert (decision.settlement.provider, decision.settlement.usage.output_tokens) == ("small", 7)


@streamed_or_not
def test_nobody_is_paid_for_a_cached_answer(gateway, daemon, provider, stream):
    def cached():
        calls = len(provider.requests)
        response = gateway.ask(cache={"use-cache": True}, stream=stream, user=f"streamed: {stream}")
        return len(provider.requests) == calls and response

    response = eventually(cached)
    assert failures(daemon, response) == [("small", "CANCELLED")]
    assert paid(daemon.decision(response.headers[DECISION])) == 0
