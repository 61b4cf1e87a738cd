"""A trial from end to end: the answer is handed over, and the contestants and the judge are called through Envoy."""

import json
import re

import pytest

import providers
from sdk import chat, each_api, messages, streamed_or_not
from stack import as_json, eventually, model_of

JUDGE = {"model": "the-judge", "price": {"input": 0.1, "output": 0.1}, "rubric": "Correct."}


def hold_trials(gateway, pool, good, share=1):
    def judge(call):
        if model_of(call) != JUDGE["model"]:
            return None
        request = json.loads(call.body)
        answers = re.findall(r"Hello from ([\w.-]+)\.", request["messages"][-1]["content"])
        return as_json(providers.chat(request, verdict([10 if model == good else 1 for model in answers]))[0])

    gateway.script = judge
    trials = {"url": f"http://{gateway.address}", "share": share, "contestants": 2, "usd_per_day": 1000}
    gateway.configure(pool, trials=trials, grader={"checks": True, "judge": JUDGE})


def verdict(scores):
    return json.dumps({"scores": scores})


def finished_trials(gateway, pool, headers):
    gateway.usage(headers)
    eventually(lambda: gateway.status(pool)["trials"]["pending"] == "0")
    return int(gateway.status(pool)["trials"]["completed"])


@each_api
@streamed_or_not
def test_a_trial_reaches_the_other_provider_and_is_not_routed_again(start, ask, stream):
    gateway, pool = start(), "auto-claude" if ask is messages else "auto"
    hold_trials(gateway, pool, good=None)
    headers, _ = ask(gateway, stream)
    eventually(lambda: finished_trials(gateway, pool, headers) == 1)

    served, contestant, judge = gateway.received
    assert model_of(contestant) in contestant.models and model_of(contestant) != model_of(served)
    assert "x-routerd-trial-token" not in contestant.headers
    assert all(f"Hello from {model_of(call)}.".encode() in judge.body for call in (served, contestant))
    status = gateway.status(pool)
    assert (status["decisions"], status["trials"]["graded_answers"]) == ("1", "2") and status["trials"]["spent_usd"] > 0


def test_trials_alone_move_the_traffic(start):
    gateway = start()
    hold_trials(gateway, "auto", good="gpt-4.1", share=0.5)
    texts = []
    for i in range(60):
        headers, text = chat(gateway, prompt=f"Question {i}")
        finished_trials(gateway, "auto", headers)
        texts.append(text)
    assert texts[0] == "Hello from llama-3.1-8b." and texts[-20:] == ["Hello from gpt-4.1."] * 20


@pytest.mark.parametrize(("model", "decided"), [("auto", True), ("llama-3.1-8b", False)])
def test_a_client_cannot_pose_as_a_trial(gateway, model, decided):
    posed = {"x-routerd-trial": "1", "x-routerd-pool": "auto", "x-routerd-trial-token": "guess"}
    reply = gateway.post(json.dumps({"model": model, "messages": []}), posed)
    assert ("x-routerd-decision-id" in reply.headers) == decided
    assert decided or gateway.received[0].models == ["gpt-4.1"], "the default route"
