import json

import openai
import pytest

from sdk import USAGE, chat, each_api, streamed_or_not
from stack import as_json, eventually, model_of

NO_CREDIT = {"error": {"type": "invalid_request_error", "message": "Your credit balance is too low."}}
DOWN = as_json({"error": {"message": "down"}}, 500)


def fail_first(gateway, reply):
    gateway.script = lambda call: len(gateway.received) == 1 and reply


@each_api
@streamed_or_not
def test_a_failed_call_goes_to_the_fallback_on_the_same_decision(start, mode, ask, stream):
    gateway = start(mode)
    fail_first(gateway, DOWN)
    headers, text = ask(gateway, stream)
    assert gateway.usage(headers) == USAGE
    gateway.outcome(headers)
    decision = gateway.decision(headers)
    winner, fallback = decision["provider"], decision["fallbacks"][0]
    assert text == f"Hello from {fallback}." and [model_of(call) for call in gateway.received] == [winner, fallback]
    assert headers["x-routerd-provider"] == decision["settlement"]["provider"] == fallback
    assert decision["failures"] == [{"provider": winner, "outcome": "OUTCOME_ERROR"}]
    assert "x-routerd-retry" not in headers and "x-routerd-retry-id" not in gateway.received[1].headers


@pytest.mark.parametrize(
    ("reply", "retried"),
    [
        (as_json({}, 429), True),
        (as_json({}, 504), True),
        (as_json(NO_CREDIT, 400), True),
        (as_json({"error": {"message": "messages: must not be empty"}}, 400), False),
        (as_json({"error": {"message": "the request exceeds the available context size"}}, 500), False),
    ],
    ids=["rate limit", "timeout", "empty account", "bad request", "too long"],
)
def test_only_the_providers_own_failure_is_retried(start, reply, retried):
    gateway = start()
    fail_first(gateway, reply)
    got = gateway.post('{"model": "auto", "messages": []}')
    assert (got.status, len(gateway.received)) == ((200, 2) if retried else (reply[0], 1))
    assert retried or got.body == reply[2][0]


def test_a_broken_connection_is_retried_with_a_large_body(start):
    def hang_up_once(*reply):
        if len(gateway.received) == 1:
            raise ConnectionError
        return reply

    gateway = start()
    gateway.alter = hang_up_once
    body = {"model": "auto-claude", "messages": [], "prediction": "x" * (5 << 20)}
    assert gateway.post(json.dumps(body), path="/v1/messages").status == 200
    assert [json.loads(call.body) | {"model": "auto-claude"} for call in gateway.received] == [body] * 2


def test_when_all_fail_the_client_gets_the_last_error(start):
    gateway = start()
    gateway.script = lambda call: as_json({"error": {"message": f"{model_of(call)} is down"}}, 503)
    with pytest.raises(openai.InternalServerError) as failure:
        chat(gateway)
    assert len(gateway.received) == 2 and f"{model_of(gateway.received[1])} is down" in failure.value.message
    eventually(lambda: len(gateway.decision(failure.value.response.headers)["failures"]) == 2)


def test_an_empty_account_is_rested_within_a_few_calls(start):
    gateway = start()
    gateway.script = lambda call: model_of(call) == "llama-3.1-8b" and as_json(NO_CREDIT, 400)
    for i in range(30):
        headers, text = chat(gateway, prompt=f"Question {i}")
        assert text == "Hello from gpt-4.1." and gateway.usage(headers) == USAGE
    assert 1 <= len(gateway.received) - 30 <= 5


def test_a_host_is_sent_its_own_name_for_the_model(start):
    hosts = [
        {"id": "llama-3.1-8b", "model": "m", "price": {"input": 1, "output": 1}},
        {"id": "elsewhere", "model": "m", "send_as": "gpt-4.1", "price": {"input": 1000, "output": 1000}},
    ]
    gateway = start(pool={"providers": hosts}, only="auto")
    fail_first(gateway, DOWN)
    headers, text = chat(gateway)
    assert (text, headers["x-routerd-provider"]) == ("Hello from gpt-4.1.", "elsewhere")


def test_a_pinned_request_is_not_retried_elsewhere(start):
    gateway = start()
    first = gateway.openai.responses.create(model="auto", input="Hi")
    gateway.script = lambda call: DOWN
    with pytest.raises(openai.InternalServerError):
        gateway.openai.responses.create(model="auto", input="More", previous_response_id=first.id)
    assert [model_of(call) for call in gateway.received] == [first.model] * 2
