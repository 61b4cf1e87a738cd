"""A provider that fails loses its traffic, however it fails. One that a request is at fault for does not."""

import json
import time

import pytest
from gateway import (
    ANTHROPIC,
    HOSTS,
    MESSAGES,
    OPENAI,
    each_api,
    each_family,
    failures,
    settled,
    streamed_or_not,
)
from provider import HANG, LIMITS, Break, Refuse

FEW = 6
OVERLOADED = {"type": "overloaded_error", "code": "server_error", "message": "Overloaded"}


def refusal(status, kind, message, headers=None):
    body = {"type": "error", "error": {"type": kind, "message": message}}
    return Refuse(status, json.dumps(body), headers or {})


def resting(daemon):
    return [provider.id for provider in daemon.status().providers if provider.HasField("cooldown_until")]


def assert_rested_soon(daemon, tap, provider, name, ask):
    """Asks until the provider is no longer tried, which may take a few calls."""
    for number in range(FEW):
        provider.requests.clear()
        response = ask(user=f"user {number}")
        tap.reports(response)
        if name not in provider.models():
            assert (response.status_code, resting(daemon)) == (200, [name])
            return
    pytest.fail(f"{name} is still tried")


@streamed_or_not
@each_api
@each_family
@pytest.mark.parametrize(
    ("fault", "outcome"),
    [
        (refusal(400, "invalid_request_error", "Your credit balance is too low to access the API."), "ERROR"),
        (refusal(400, "invalid_request_error", "messages: roles must alternate"), "REJECTED"),
        (refusal(429, "insufficient_quota", "You exceeded your current quota."), "ERROR"),
        (refusal(429, "rate_limit_error", "Slow down.", {"retry-after": "120"}), "RATE_LIMITED"),
    ],
    ids=["no credit", "bad request", "no quota", "rate limit"],
)
def test_a_refusal_is_read_as_the_provider_wrote_it(
    gateway, serve, provider, providers, api, stream, fault, outcome
):
    daemon = serve(providers=providers)
    provider.script.append(fault)
    response = gateway.ask(api, stream=stream)
    assert failures(daemon, response) == [(providers[0]["id"], outcome)]
    if fault.headers:
        assert max(p.cooldown_until.seconds for p in daemon.status().providers) > time.time() + 60


def test_an_empty_account_is_rested(gateway, serve, provider, tap):
    daemon = serve(providers=ANTHROPIC)
    provider.always["claude-small"] = refusal(400, "invalid_request_error", "Your credit balance is too low.")
    assert_rested_soon(daemon, tap, provider, "claude-small", lambda **more: gateway.ask(MESSAGES, **more))


@streamed_or_not
@each_api
def test_an_upstream_that_hangs_past_the_operators_timeout_is_rested(
    gateway, serve, provider, tap, api, stream
):
    daemon = serve(providers=[OPENAI[0] | {"id": "impatient"}, OPENAI[1]])
    provider.always["impatient"] = HANG
    assert_rested_soon(daemon, tap, provider, "impatient", lambda **f: gateway.ask(api, stream=stream, **f))


def test_a_client_with_a_short_timeout_rests_nobody(gateway, daemon, provider):
    provider.always = {"small": HANG, "large": HANG}
    for _ in range(FEW):
        assert {outcome for _, outcome in failures(daemon, gateway.ask(timeout=0.2))} == {"TIMEOUT"}
    assert resting(daemon) == []


@each_api
@each_family
@pytest.mark.parametrize("how", ["cut", "close", OVERLOADED], ids=["cut", "closed", "overloaded"])
def test_a_stream_that_breaks_is_an_error(gateway, serve, provider, providers, api, how):
    daemon = serve(providers=providers)
    provider.script.append(Break(how))
    response = gateway.ask(api, stream=True)
    assert failures(daemon, response) == [(providers[0]["id"], "ERROR")]


@each_api
@each_family
@pytest.mark.parametrize("how", ["cut", OVERLOADED], ids=["cut", "overloaded"])
def test_a_stream_that_breaks_before_its_text_is_an_error(gateway, serve, provider, providers, api, how):
    daemon = serve(providers=providers)
    provider.script.append(Break(how, early=True))
    response = gateway.ask(api, stream=True)
    assert failures(daemon, response) == [(providers[0]["id"], "ERROR")]
    if len(provider.requests) > 1:  # LiteLLM could still fall back
        settlement = settled(daemon, response).settlement
        assert (settlement.provider, settlement.usage.output_tokens) == (providers[1]["id"], 7)


@pytest.mark.parametrize("early", [True, False])
@each_api
def test_a_bad_image_rests_nobody(gateway, daemon, provider, api, early):
    bad_image = Break({"code": "image_too_large", "message": "The image is too large."}, early)
    provider.always = {"small": bad_image, "large": bad_image}
    for _ in range(FEW):
        assert failures(daemon, gateway.ask(api, stream=True))[0][1] == "REJECTED"
    assert resting(daemon) == []


@streamed_or_not
@each_api
def test_one_deployment_of_a_group_rests_alone(gateway, serve, provider, api, stream):
    daemon = serve(providers=HOSTS)
    assert settled(daemon, gateway.ask(api, stream=stream)).settlement.provider == "llama-at-a"
    provider.always["llama-a"] = Refuse(429)
    for _ in range(2):
        assert settled(daemon, gateway.ask(api, stream=stream)).settlement.provider == "llama-at-b"
    assert provider.models() == ["llama-a", "llama-a", "llama-b", "llama-b"]
    assert resting(daemon) == ["llama-at-a"]


@streamed_or_not
@each_api
@each_family
def test_latency_and_quota_are_reported(gateway, serve, provider, tap, providers, api, stream):
    serve(providers=providers)
    provider.script.append(lambda _: time.sleep(0.1))
    started = time.monotonic()
    (event,) = tap.reports(gateway.ask(api, stream=stream))
    assert 0.1 <= event.latency_seconds <= time.monotonic() - started
    assert (0.1 <= event.first_token_seconds <= event.latency_seconds) == stream
    if not (providers is OPENAI and api == MESSAGES and stream):  # LiteLLM keeps no headers of those
        assert dict(event.headers) == LIMITS
