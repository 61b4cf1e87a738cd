"""The proxy's configuration in these tests, and a client for it."""

import contextlib
import http.client
import json

import httpx
import pytest
from harness import eventually

from routerd.v1 import feedback_pb2, ledger_pb2

DECISION = "x-routerd-decision-id"
HELLO = [{"role": "user", "content": "Hello"}]
APIS = {
    "chat/completions": {"messages": HELLO},
    "responses": {"input": "Hello", "instructions": "Be brief."},
    "messages": {"messages": HELLO, "system": [{"type": "text", "text": "Be brief."}], "max_tokens": 50},
}
CHAT, RESPONSES, MESSAGES = APIS

# LiteLLM calls each list's providers by that company's API.
OPENAI = [
    {"id": "small", "price": {"input": 0.15, "output": 0.6}, "capabilities": ["tools"]},
    {"id": "large", "price": {"input": 2.5, "output": 10}, "capabilities": ["tools", "vision"]},
]
ANTHROPIC = [provider | {"id": f"claude-{provider['id']}"} for provider in OPENAI]
GOOGLE = [provider | {"id": f"gemini-{provider['id']}"} for provider in OPENAI]
HOSTS = [
    {"id": "llama-at-a", "model": "llama", "price": {"input": 0.5, "output": 0.5}},
    {"id": "llama-at-b", "model": "llama", "price": {"input": 0.9, "output": 0.9}},
]
# Besides the models that name their pool.
ROUTED = {"today": "default", "llama": "default", "mistyped": "missing"}
# A reward is worth so little that the cheapest provider wins, unless it fails.
POOL = {"providers": OPENAI, "value_usd": 1e-5}

each_api = pytest.mark.parametrize("api", APIS)
each_family = pytest.mark.parametrize("providers", [OPENAI, ANTHROPIC], ids=["openai", "anthropic"])
streamed_or_not = pytest.mark.parametrize("stream", [False, True], ids=["whole", "streamed"])


def litellm_config(url):
    """A configuration without the callback. Every deployment is served at `url`."""

    def deployment(name, model=None, *, params=None, **info):
        model = model or name
        family = {"claude": "anthropic", "gemini": "gemini"}.get(model.partition("-")[0], "openai")
        params = {"model": f"{family}/{model}", "api_base": url, "api_key": "provider-key", **(params or {})}
        return {"model_name": name, "litellm_params": params, "model_info": info}

    return {
        "model_list": [
            *(deployment(provider["id"]) for provider in OPENAI + ANTHROPIC + GOOGLE),
            deployment("auto", routerd_pool="default"),
            deployment("missing", routerd_pool="missing"),
            deployment("mistyped"),
            deployment("impatient", params={"timeout": 0.5}),
            deployment("llama", "llama-a", id="llama-at-a"),
            deployment("llama", "llama-b", id="llama-at-b"),
            # Three ways to put routerd in front of a model that has a fallback.
            deployment("today"),
            deployment("alias", "large", routerd_pool="default"),
            deployment("old"),
            deployment("new", "old", routerd_pool="default"),
            deployment("spare"),
            deployment("judge"),
        ],
        "router_settings": {
            "num_retries": 0,
            "disable_cooldowns": True,
            "fallbacks": [{name: ["spare"]} for name in ("today", "alias", "old")],
        },
        "litellm_settings": {"cache": True, "cache_params": {"type": "local", "mode": "default_off"}},
    }


class Gateway:
    def __init__(self, proxy):
        self.url, self.key = proxy.url, proxy.key
        headers = {"authorization": f"Bearer {proxy.key}"}
        self.http = httpx.Client(base_url=f"{proxy.url}/v1", headers=headers, timeout=120)

    def ask(self, api=CHAT, headers=None, **fields):
        return self.http.post(api, json={"model": "auto", **APIS[api], **fields}, headers=headers)

    def send(self, api, **fields):
        """Sends a request and reads nothing. Closing the result hangs up."""
        connection = http.client.HTTPConnection(self.url.removeprefix("http://"))
        headers = {"authorization": f"Bearer {self.key}", "content-type": "application/json"}
        connection.request(
            "POST", f"/v1/{api}", json.dumps({"model": "auto", **APIS[api], **fields}), headers
        )
        return contextlib.closing(connection)

    def hang_up(self, api, after, **fields):
        """Asks for a stream, and leaves once this text has come."""
        body = {"model": "auto", **APIS[api], "stream": True, **fields}
        with self.http.stream("POST", api, json=body) as response:
            next(line for line in response.iter_lines() if after in line)
        return response


def decision_once(daemon, response, holds):
    return eventually(lambda: holds(decision := daemon.decision(response.headers[DECISION])) and decision)


def settled(daemon, response):
    assert response.status_code == 200, response.read()
    return decision_once(daemon, response, lambda d: d.settlement.state == ledger_pb2.SETTLEMENT_SETTLED)


def failures(daemon, response, count=1):
    """Who failed and how, once so many have."""
    decision = decision_once(daemon, response, lambda d: len(d.failures) >= count)
    return [
        (f.provider, feedback_pb2.Outcome.Name(f.outcome).removeprefix("OUTCOME_")) for f in decision.failures
    ]
