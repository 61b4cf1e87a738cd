"""Gemini's own API, and Gemini's models behind the others."""

import json

import pytest
from gateway import GOOGLE, OPENAI, each_api, failures, settled, streamed_or_not
from provider import Break, Refuse

BODY = {
    "contents": [{"role": "user", "parts": [{"text": "Hello"}]}],
    "systemInstruction": {"parts": [{"text": "Be brief."}]},
    "generationConfig": {"maxOutputTokens": 50},
}


def generate(gateway, stream):
    method = "streamGenerateContent?alt=sse" if stream else "generateContent"
    return gateway.http.post(f"{gateway.url}/v1beta/models/auto:{method}", json=BODY)


def counts(decision):
    usage = decision.settlement.usage
    return usage.input_tokens, usage.output_tokens, usage.estimated


@streamed_or_not
@pytest.mark.parametrize("providers", [GOOGLE, OPENAI], ids=["google", "openai"])
def test_it_routes_and_reports_usage(gateway, serve, provider, tap, providers, stream):
    daemon = serve(providers=providers)
    decision = settled(daemon, generate(gateway, stream))
    if stream and providers is OPENAI:  # LiteLLM's translation cannot ask OpenAI for a stream's usage
        assert counts(decision) == (decision.input_tokens, 2, True)
    else:
        assert counts(decision) == (11, 7, False)
    assert provider.models() == [providers[0]["id"]]
    assert BODY.items() <= json.loads(tap.routes[0].body).items()


@streamed_or_not
@each_api
def test_its_models_are_paid_for_their_thoughts_through_any_api(gateway, serve, api, stream):
    daemon = serve(providers=GOOGLE)
    assert counts(settled(daemon, gateway.ask(api, stream=stream))) == (11, 7, False)


@streamed_or_not
def test_a_fallback_serves(gateway, serve, provider, stream):
    daemon = serve(providers=GOOGLE)
    provider.script.append(Refuse(429))
    response = generate(gateway, stream)
    assert settled(daemon, response).settlement.provider == "gemini-large"
    assert failures(daemon, response) == [("gemini-small", "RATE_LIMITED")]


@pytest.mark.parametrize("how", ["cut", "close", {"code": 503, "status": "UNAVAILABLE"}], ids=str)
def test_a_stream_that_breaks_is_an_error(gateway, serve, provider, how):
    daemon = serve(providers=GOOGLE)
    provider.script.append(Break(how))
    assert failures(daemon, generate(gateway, stream=True)) == [("gemini-small", "ERROR")]
