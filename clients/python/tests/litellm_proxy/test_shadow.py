"""In shadow mode the proxy behaves as a second one does that has no callback."""

import re

import pytest
from gateway import HOSTS, OPENAI, Gateway, each_api, litellm_config, settled, streamed_or_not
from provider import Break, Refuse
from proxy import Proxy

TOOLS = {
    "chat/completions": {"type": "function", "function": {"name": "step", "parameters": {"type": "object"}}},
    "responses": {"type": "function", "name": "step", "parameters": {"type": "object"}},
    "messages": {"name": "step", "input_schema": {"type": "object"}},
}
# What differs between any two runs: ids and times.
SERIALS = re.compile(r'"(\w*id|created\w*)": ?("[^"]*"|\d+)')


@pytest.fixture(scope="module")
def plain(shared_provider, tmp_path_factory):
    with Proxy(tmp_path_factory.mktemp("plain"), litellm_config(shared_provider.url)) as proxy:
        yield Gateway(proxy)


def shadow(serve, baseline):
    """The baseline lists no capability, and the router would choose another provider."""
    providers = [OPENAI[0], {"id": baseline, "price": {"input": 2.5, "output": 10}, "context_window": 8000}]
    return serve(providers=providers, baseline={"provider": baseline, "share": 1})


def observe(gateway, provider, faults, api, **fields):
    """Returns all that the client and the provider saw."""
    provider.reset()
    provider.script.extend(faults)
    response = gateway.ask(api, **fields)
    return response.status_code, SERIALS.sub("", response.text), list(provider.requests)


@streamed_or_not
@each_api
@pytest.mark.parametrize(
    "faults",
    [[], [Refuse(500)], [Refuse(400)], [Refuse(429), Refuse(500)], [Break("cut")]],
    ids=["none", "500", "400", "the fallback too", "cut"],
)
@pytest.mark.parametrize(("model", "baseline"), [("today", "today"), ("alias", "large")])
def test_nothing_moves(gateway, plain, serve, provider, tap, model, baseline, faults, api, stream):
    shadow(serve, baseline)
    seen = observe(gateway, provider, faults, api, model=model, stream=stream)
    assert seen == observe(plain, provider, faults, api, model=model, stream=stream)
    assert len(tap.routes) == 1


@each_api
def test_a_new_name_for_the_baseline_has_the_baselines_fallbacks(gateway, serve, provider, api):
    shadow(serve, "old")
    provider.script.append(Refuse(500))
    assert (gateway.ask(api, model="new").status_code, provider.models()) == (200, ["old", "spare"])


@each_api
def test_without_fallbacks_the_baselines_failure_reaches_the_client(gateway, serve, provider, api):
    shadow(serve, "large")
    provider.always["large"] = Refuse(500)
    assert {gateway.ask(api).status_code for _ in range(6)} == {500}
    assert provider.models() == ["large"] * 6


def test_a_group_still_shares_its_load_and_each_host_is_paid(gateway, serve, provider):
    daemon = serve(providers=HOSTS, baseline={"provider": "llama-at-b", "share": 1})
    paid = [settled(daemon, gateway.ask(model="llama")).settlement.provider for _ in range(30)]
    assert [model.replace("-", "-at-") for model in provider.models()] == paid
    assert set(paid) == {"llama-at-a", "llama-at-b"}


@each_api
def test_what_routerd_would_refuse_is_served(gateway, plain, serve, provider, api):
    daemon = shadow(serve, "today")
    assert settled(daemon, gateway.ask(api, model="today")).shadow_provider == "small"
    for fields in (
        {"tools": [TOOLS[api]]},
        {"max_output_tokens" if api == "responses" else "max_tokens": 100_000},
        {"headers": {"x-routerd-label-task": "x" * 1000}},
    ):
        seen = observe(gateway, provider, [], api, model="today", **fields)
        assert seen == observe(plain, provider, [], api, model="today", **fields)
        assert seen[0] == 200


def test_a_mistake_in_setting_up_does_not_take_an_existing_model_down(gateway, daemon, provider):
    assert (gateway.ask(model="mistyped").status_code, provider.models()) == (200, ["mistyped"])
