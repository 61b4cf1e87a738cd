"""Runs examples/litellm in the real LiteLLM proxy, between a real daemon and a mock provider."""

import json
import os
import re
import secrets
import signal
import subprocess
import sys
from pathlib import Path

import httpx
import pytest
import yaml
from harness import PATIENCE, ROOT, Daemon, eventually
from provider import Provider

from routerd.v1 import feedback_pb2, ledger_pb2, status_pb2

EXAMPLE = ROOT / "examples/litellm"
HELLO = [{"role": "user", "content": "Hello"}]
APIS = {
    "chat/completions": {"messages": HELLO},
    "responses": {"input": "Hello", "instructions": "Be brief."},
    "messages": {"messages": HELLO, "system": [{"type": "text", "text": "Be brief."}], "max_tokens": 50},
}
DECISION = "x-routerd-decision-id"
# Pools beside the example's: one that refuses, and one for each test that cools a provider down.
FAULTS = {503: "ERROR", 429: "RATE_LIMITED", 400: "REJECTED", "hang": "TIMEOUT", "break": "ERROR"}
POOLS = {"capped": {"budget": {"cap_usd": 1e-6, "period": "month", "at_cap": "refuse"}}}
POOLS |= {f"fault-{fault}": {} for fault in FAULTS}


@pytest.fixture(scope="module")
def daemon(binary, tmp_path_factory):
    folder = tmp_path_factory.mktemp("routerd")
    config = yaml.safe_load((EXAMPLE / "routerd.yaml").read_text())
    config["pools"] |= {name: config["pools"]["default"] | extra for name, extra in POOLS.items()}
    (folder / "routerd.yaml").write_text(json.dumps(config))
    with Daemon(binary, folder, folder / "routerd.yaml") as daemon:
        yield daemon


@pytest.fixture(scope="module")
def provider():
    provider = Provider()
    yield provider
    provider.shutdown()


@pytest.fixture(scope="module")
def ask(daemon, provider, tmp_path_factory):
    folder = tmp_path_factory.mktemp("litellm")
    config = yaml.safe_load((EXAMPLE / "litellm.yaml").read_text())
    config["callback_settings"]["routerd"] = {"address": daemon.address, "timeout": 3}
    config["router_settings"] = {"num_retries": 0, "disable_cooldowns": True}
    config["litellm_settings"] |= {"cache": True, "cache_params": {"type": "local", "mode": "default_off"}}
    config["model_list"] += [
        {"model_name": pool, "model_info": {"routerd_pool": pool}} for pool in [*POOLS, "missing"]
    ]
    for model in config["model_list"]:
        model["litellm_params"] = {
            "model": f"openai/{model['model_name']}",
            "api_base": provider.url,
            "api_key": "provider-key",
        }
    (folder / "litellm.yaml").write_text(json.dumps(config))

    log = folder / "log"
    key = f"sk-{secrets.token_hex(16)}"
    flags = ["--config", folder / "litellm.yaml", "--host", "127.0.0.1", "--port", "0"]
    env = os.environ | {"LITELLM_LOCAL_MODEL_COST_MAP": "True", "LITELLM_MASTER_KEY": key}
    with log.open("w") as out:
        command = [Path(sys.executable).with_name("litellm"), *flags]
        proxy = subprocess.Popen(command, env=env, cwd=folder, stdout=out, stderr=out)

    def url():
        assert proxy.poll() is None, log.read_text()
        return re.search(r"running on (http://\S+)", log.read_text())

    def ask(api="chat/completions", headers=None, **fields):
        return http.post(f"/v1/{api}", json={"model": "auto", **APIS[api], **fields}, headers=headers)

    try:
        base = eventually(url, 10 * PATIENCE)[1]
        with httpx.Client(
            base_url=base, headers={"authorization": f"Bearer {key}"}, timeout=PATIENCE
        ) as http:
            yield ask
    finally:
        proxy.kill()
        proxy.wait()


def settled(daemon, response):
    assert response.status_code == 200, response.text
    decision_id = response.headers[DECISION]
    eventually(lambda: daemon.decision(decision_id).settlement.state == ledger_pb2.SETTLEMENT_SETTLED)
    return daemon.decision(decision_id)


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize("api", APIS)
def test_it_routes_and_reports_usage(ask, daemon, provider, api, stream):
    decision = settled(daemon, ask(api, stream=stream))
    assert provider.requests[-1]["model"] == decision.provider == decision.settlement.provider
    assert decision.decision_id not in json.dumps(provider.requests[-1])
    usage = decision.settlement.usage
    assert (usage.input_tokens, usage.output_tokens, usage.cached_input_tokens) == (11, 7, 4)


def test_it_passes_on_needs_labels_and_the_trace(ask, daemon):
    image = {"type": "image_url", "image_url": {"url": "data:image/png;base64,AAAA"}}
    headers = {"x-routerd-label-task": "ocr", "traceparent": f"00-{'a' * 32}-{'b' * 16}-01"}
    decision = settled(daemon, ask(messages=[{"role": "user", "content": [image]}], headers=headers))
    assert (decision.provider, list(decision.fallbacks)) == ("large", [])
    assert (dict(decision.labels), decision.trace_id) == ({"task": "ocr"}, "a" * 32)


def test_other_models_pass_untouched_and_cannot_name_a_decision(ask, provider):
    response = ask(model="small", metadata={"routerd_decision_id": "someone-elses"})
    assert (response.status_code, provider.requests[-1]["model"]) == (200, "small")
    assert DECISION not in response.headers


def test_a_stored_conversation_stays_with_its_provider(ask, daemon):
    image = {"type": "input_image", "image_url": "data:image/png;base64,AAAA"}
    first = ask("responses", input=[{"role": "user", "content": [image]}])
    second = settled(daemon, ask("responses", previous_response_id=first.json()["id"]))
    assert (second.provider, list(second.fallbacks)) == ("large", [])


def test_nobody_is_paid_for_a_cached_answer(ask, daemon):
    def cached():
        response = ask(cache={"use-cache": True})
        return "x-litellm-cache-key" in response.headers and response

    decision_id = eventually(cached).headers[DECISION]
    failures = eventually(lambda: daemon.decision(decision_id).failures)
    assert failures[0].outcome == feedback_pb2.OUTCOME_CANCELLED
    assert daemon.decision(decision_id).settlement.money.payment_nanousd == 0


@pytest.mark.parametrize("fault", FAULTS)
def test_a_failure_is_reported(ask, daemon, provider, fault):
    provider.faults.append(fault)
    response = ask(model=f"fault-{fault}", stream=fault == "break", timeout=2)
    decision = eventually(lambda: (d := daemon.decision(response.headers[DECISION])).failures and d)
    failure = decision.failures[0]
    assert failure.provider == decision.provider
    assert feedback_pb2.Outcome.Name(failure.outcome) == f"OUTCOME_{FAULTS[fault]}"
    if fault != "break":
        assert settled(daemon, response).settlement.provider == decision.fallbacks[0]
    if fault == 429:
        pool = daemon.stub.GetStatus(status_pb2.GetStatusRequest(pool="fault-429")).pools[0]
        assert max(p.cooldown_until.seconds for p in pool.providers) - decision.time.seconds >= 119


@pytest.mark.parametrize(
    ("fields", "status"),
    [({"model": "capped"}, 429), ({"model": "missing"}, 500), ({"max_tokens": 10**6}, 400)],
)
def test_refusals_reach_the_caller(ask, provider, fields, status):
    calls = len(provider.requests)
    response = ask(**fields)
    assert (response.status_code, len(provider.requests)) == (status, calls)
    assert "routerd" in response.text


def test_requests_succeed_while_routerd_is_stuck_or_down(ask, daemon, provider):
    def assert_unrouted(response):
        assert (response.status_code, provider.requests[-1]["model"]) == (200, "auto")
        assert DECISION not in response.headers

    daemon.process.send_signal(signal.SIGSTOP)
    os.waitpid(daemon.process.pid, os.WUNTRACED)
    assert_unrouted(ask())
    daemon.kill()
    for api in APIS:
        assert_unrouted(ask(api))
    daemon.start()
    eventually(lambda: DECISION in ask().headers)
