"""For every chat model in LiteLLM's price file, the real daemon bills what LiteLLM would."""

import json
import random
import socket
import time
from collections import defaultdict
from importlib import import_module, util
from pathlib import Path

import pytest
from harness import PATIENCE, Daemon
from proxy import OFFLINE

from routerd.v1 import feedback_pb2, route_pb2

FILE = Path(util.find_spec("litellm").origin).with_name("model_prices_and_context_window_backup.json")
LISTED = json.loads(FILE.read_text())
POOL_SIZE = 16
PROMPTS = [(10, 30_000), (30_000, 200_000), (200_001, 1_000_000)]
# To look up a model of these, cost_per_token signs in to its host or asks a local server.
ONLINE = ("github_copilot", "chatgpt", "microsoft_365_copilot", "ollama", "lemonade")


def is_priced_chat(entry):
    priced = "tiered_pricing" in entry or {"input_cost_per_token", "output_cost_per_token"} <= entry.keys()
    return priced and entry.get("mode") in ("chat", "responses")


def host_of(name):
    host = LISTED[name]["litellm_provider"].removesuffix("_converse")
    return "vertex_ai" if host.startswith("vertex_ai") else host  # the file divides it by maker


def calls(name):
    """Short, long and very long prompts, plain, with the cache and reasoning, and in each tier."""
    rng = random.Random(name)
    tiers = [tier for tier in ("priority", "flex") if f"input_cost_per_token_{tier}" in LISTED[name]]
    for least, most in PROMPTS:
        for kind in ["plain", "cache", *tiers]:
            prompt, completion = rng.randint(least, most), rng.randint(1, 8000)
            read, short, long = (0 if kind == "plain" else rng.randint(1, prompt // 3) for _ in range(3))
            writes = {"ephemeral_5m_input_tokens": short, "ephemeral_1h_input_tokens": long}
            usage = {
                "prompt_tokens": prompt,
                "completion_tokens": completion,
                "total_tokens": prompt + completion,
                "prompt_tokens_details": {
                    "cached_tokens": read,
                    "cache_creation_tokens": short + long,
                    "cache_creation_token_details": writes,
                },
                "completion_tokens_details": {"reasoning_tokens": 0 if kind == "plain" else completion // 2},
            }
            yield {"usage": usage, "service_tier": kind if kind in tiers else None}


def exception(name, call):
    """Why cost_per_token may depart from the model's entry. docs/configuration.md explains each."""
    if host_of(name) == "perplexity":
        return "Perplexity"
    if host_of(name) == "fireworks_ai" and call["service_tier"]:
        return "Fireworks in a service tier"
    if f"{host_of(name)}/{name}" in LISTED:
        return "listed twice"
    return None


def litellm_costs(litellm, name, call):
    """What cost_per_token says, and what LiteLLM's general formula makes of the model's own entry."""
    usage, host, tier = litellm.Usage(**call["usage"]), host_of(name), call["service_tier"]
    formula = litellm.litellm_core_utils.llm_cost_calc.utils.generic_cost_per_token
    by_entry = sum(formula(name, usage, host, tier, model_info=LISTED[name]))
    by_entry += LISTED[name].get("input_cost_per_request", 0)
    if host in ONLINE:
        return by_entry, by_entry
    return sum(
        litellm.cost_per_token(name, custom_llm_provider=host, usage_object=usage, service_tier=tier)
    ), by_entry


def bills(litellm, daemon, pool, ids):
    """Yields (model, call, routerd's cost, LiteLLM's two) for the models that `ids` gives by provider."""
    made = []
    for provider, name in ids.items():
        request = route_pb2.RouteRequest(pool=pool, embedding=[1], allow=[provider])
        for call in calls(name):
            if (wait := -time.time() % 1800) < 2:  # off-peak hours must not begin between the two prices
                time.sleep(wait)
            made.append(
                (
                    daemon.stub.Route(request, PATIENCE).decision_id,
                    name,
                    call,
                    litellm_costs(litellm, name, call),
                )
            )
    events = [
        feedback_pb2.FeedbackEvent(decision_id=id_, usage_json=json.dumps(call)) for id_, _, call, _ in made
    ]
    list(daemon.stub.Feedback(iter([feedback_pb2.FeedbackRequest(events=events)]), PATIENCE))
    for id_, name, call, theirs in made:
        yield name, call, daemon.decision(id_).settlement.money.list_cost_nanousd / 1e9, theirs


@pytest.fixture
def litellm(monkeypatch):
    """LiteLLM, which fails the test if it opens a connection. gRPC does not use Python's sockets."""

    def refuse(*args, **_):
        pytest.fail(f"LiteLLM tried to reach {args}")

    monkeypatch.setattr(socket, "getaddrinfo", refuse)
    for method in ("connect", "connect_ex"):
        monkeypatch.setattr(socket.socket, method, refuse)
    for name, value in OFFLINE.items():
        monkeypatch.setenv(name, value)
    return import_module("litellm")


def test_every_chat_model_costs_what_litellm_says(litellm, binary, tmp_path):
    names = {f"m{i}": name for i, name in enumerate(LISTED) if is_priced_chat(LISTED[name])}
    pools = defaultdict(dict)
    for i, (provider, name) in enumerate(names.items()):
        pools[f"p{i // POOL_SIZE}"][provider] = name
    embedder = {"kind": "caller", "dimensions": 1}
    config = {
        "log": {"level": "error"},  # or it warns of each model that is listed at 0
        "prices": {"file": str(FILE), "models": names},
        "pools": {
            pool: {"embedder": embedder, "providers": [{"id": i} for i in ids]} for pool, ids in pools.items()
        },
    }
    (tmp_path / "routerd.yaml").write_text(json.dumps(config))

    compared, excepted = 0, defaultdict(set)
    with Daemon(binary, tmp_path, tmp_path / "routerd.yaml") as daemon:
        for pool, ids in pools.items():
            for name, call, ours, (theirs, by_entry) in bills(litellm, daemon, pool, ids):
                compared += 1
                if ours != pytest.approx(theirs, rel=1e-3, abs=1e-9):
                    assert exception(name, call), (name, call, ours, theirs)
                    assert ours == pytest.approx(by_entry, rel=1e-3, abs=1e-9), (name, call)
                    excepted[exception(name, call)].add(name)
    print(len(names), "models,", compared, "calls; differing:", {why: len(v) for why, v in excepted.items()})
    assert len(names) > 3000
