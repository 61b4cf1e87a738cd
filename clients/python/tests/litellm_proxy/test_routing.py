"""What routerd is told of a request, and where the request then goes."""

import json
import os
import signal

import pytest
from gateway import (
    ANTHROPIC,
    APIS,
    DECISION,
    OPENAI,
    RESPONSES,
    each_api,
    each_family,
    settled,
    streamed_or_not,
)
from harness import PATIENCE, ROOT, eventually
from provider import Refuse

from routerd.v1 import feedback_pb2

IMAGE = "data:image/png;base64,AAAA"
BODIES = sorted((ROOT / "test/requests").glob("*.json"))


@streamed_or_not
@each_api
@each_family
def test_it_routes_and_reports_usage(gateway, serve, provider, providers, api, stream):
    daemon = serve(providers=providers)
    response = gateway.ask(api, stream=stream)
    decision = settled(daemon, response)
    cheapest = providers[0]["id"]
    assert provider.models() == [cheapest]
    assert response.headers["x-routerd-provider"] == decision.settlement.provider == cheapest
    assert decision.decision_id not in json.dumps(provider.requests)
    usage = decision.settlement.usage
    assert (usage.input_tokens, usage.output_tokens, usage.cached_input_tokens) == (11, 7, 4)
    assert not usage.estimated


@pytest.mark.parametrize("file", BODIES, ids=lambda file: file.stem)
def test_a_body_is_decided_as_it_is_over_http(gateway, serve, tap, file):
    sample = json.loads(file.read_text())
    # In one pool, the first request would pin the second to its provider.
    daemon = serve(
        ["default", "twin"], providers=ANTHROPIC if sample["path"].endswith("messages") else OPENAI
    )
    direct = daemon.post("/v1/route", {**sample, "pool": "twin", "body": json.dumps(sample["body"])})
    body = sample["body"] | {"model": "auto"}
    response = gateway.http.post(sample["path"].removeprefix("/v1"), json=body, headers=sample["headers"])
    assert response.status_code == 200, response.text

    def summary(decision_id):
        decision = daemon.decision(decision_id)
        candidates = [(c.provider, c.exclusion, c.expected_cost_usd, c.value) for c in decision.candidates]
        return decision.provider, list(decision.fallbacks), decision.input_tokens, candidates

    assert summary(response.headers[DECISION]) == summary(direct["decision_id"])
    (told,) = tap.routes
    assert (json.loads(told.body), told.path) == (body, sample["path"])
    assert sample["headers"].items() <= dict(told.headers).items()


@each_api
def test_no_credential_is_passed_on(gateway, daemon, tap, api):
    secret = "not-for-routerd"
    headers = {"cookie": secret, "x-upstream-credential": secret}
    settled(daemon, gateway.ask(api, headers, api_key=secret, extra_headers={"authorization": secret}))
    assert secret not in str(tap.routes)
    assert gateway.key not in str(tap.routes)


def test_it_passes_on_needs_labels_and_the_trace(gateway, daemon):
    image = {"type": "image_url", "image_url": {"url": IMAGE}}
    headers = {"x-routerd-label-task": "ocr", "traceparent": f"00-{'a' * 32}-{'b' * 16}-01"}
    decision = settled(daemon, gateway.ask(messages=[{"role": "user", "content": [image]}], headers=headers))
    assert (decision.provider, list(decision.fallbacks)) == ("large", [])
    assert (dict(decision.labels), decision.trace_id) == ({"task": "ocr"}, "a" * 32)


@pytest.mark.parametrize("name", ["x-request-id", "x-litellm-call-id", "returned call id", "response id"])
def test_a_reward_may_name_an_id_that_the_app_has(gateway, daemon, name):
    response = gateway.ask(headers={name: "order-17"} if name.startswith("x-") else None)
    decision = settled(daemon, response)
    ids = {
        "returned call id": {"reference": response.headers["x-litellm-call-id"]},
        "response id": {"response_id": response.json()["id"]},
    }
    event = feedback_pb2.FeedbackEvent(reward=0.75, **ids.get(name, {"reference": "order-17"}))
    list(daemon.stub.Feedback(iter([feedback_pb2.FeedbackRequest(events=[event])]), PATIENCE))
    assert daemon.decision(decision.decision_id).reward == 0.75


def test_other_models_pass_untouched_and_cannot_name_a_decision(gateway, daemon, provider, tap):
    response = gateway.ask(model="large", metadata={"routerd_decision_id": "someone-elses"})
    assert (response.status_code, provider.models(), tap.routes) == (200, ["large"], [])
    assert DECISION not in response.headers


@streamed_or_not
def test_a_stored_conversation_stays_with_its_provider(gateway, daemon, provider, stream):
    picture = [{"role": "user", "content": [{"type": "input_image", "image_url": IMAGE}]}]
    first = gateway.ask(RESPONSES, input=picture, stream=stream)
    settled(daemon, first)
    stored = json.loads(first.text.split("data: ")[1])["response"] if stream else first.json()
    second = settled(daemon, gateway.ask(RESPONSES, previous_response_id=stored["id"]))
    assert (second.provider, second.settlement.provider) == ("large", "large")

    provider.always["large"] = Refuse(500)
    assert gateway.ask(RESPONSES, previous_response_id=stored["id"]).status_code == 500
    daemon.kill()
    assert gateway.ask(RESPONSES, previous_response_id=stored["id"]).status_code == 500
    assert provider.models() == ["large"] * 4


def test_send_as_may_name_the_model(gateway, serve, provider):
    daemon = serve(providers=[OPENAI[0] | {"id": "cheap", "send_as": "small"}, OPENAI[1]])
    assert settled(daemon, gateway.ask()).settlement.provider == "cheap"
    assert provider.models() == ["small"]


def test_a_provider_that_litellm_does_not_know_is_passed_over(gateway, serve, provider):
    daemon = serve(providers=[OPENAI[0] | {"id": "smal"}, OPENAI[1]])
    assert settled(daemon, gateway.ask()).settlement.provider == "large"
    assert provider.models() == ["large"]


@pytest.mark.parametrize(
    ("settings", "fields", "status"),
    [
        ({"budget": {"cap_usd": 1e-6, "period": "month", "at_cap": "refuse"}}, {}, 429),
        ({}, {"model": "missing"}, 500),
        ({"providers": [p | {"context_window": 8000} for p in OPENAI]}, {"max_tokens": 10**6}, 400),
    ],
)
def test_refusals_reach_the_caller(gateway, serve, provider, settings, fields, status):
    serve(**settings)
    response = gateway.ask(**fields)
    assert (response.status_code, provider.requests) == (status, [])
    assert "routerd" in response.text


def test_requests_succeed_while_routerd_is_stuck_or_down(gateway, daemon, provider):
    def assert_unrouted(response):
        assert (response.status_code, provider.models()[-1]) == (200, "auto")
        assert DECISION not in response.headers

    daemon.process.send_signal(signal.SIGSTOP)
    os.waitpid(daemon.process.pid, os.WUNTRACED)
    assert_unrouted(gateway.ask())
    daemon.kill()
    for api in APIS:
        assert_unrouted(gateway.ask(api))
    daemon.start()
    response = eventually(lambda: DECISION in (response := gateway.ask()).headers and response)
    assert settled(daemon, response).provider == "small"
