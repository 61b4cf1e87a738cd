"""routerd grades its own traffic through the proxy."""

import json

import pytest
from gateway import DECISION, OPENAI, each_api, each_family, settled, streamed_or_not
from harness import eventually
from provider import Break, Refuse
from wire import Turn

TRIAL = {"x-routerd-trial": "1"}
SET_FOR_A_REPEAT = {"model", "stream", "stream_options", "store"}
SET_FOR_A_REPEAT |= {"max_tokens", "max_completion_tokens", "max_output_tokens"}


def with_trials(serve, gateway, provider, providers):
    """Every request is a trial. The judge likes only answers that say "large"."""

    def judge(request):
        answers = json.loads(request["messages"][-1]["content"])["answers"]
        scores = [10 if "large" in answer["text"] else 0 for answer in answers]
        return Turn(json.dumps({"analysis": "", "scores": scores}))

    provider.always["judge"] = judge
    return serve(
        providers=providers,
        trials={"url": gateway.url, "api_key_env": "GATEWAY_KEY", "share": 1, "usd_per_day": 1000},
        grader={"checks": True, "judge": {"model": "judge", "price": {"input": 1, "output": 1}}},
        value_usd=1,  # enough for the dearer provider to be worth a trial
    )


def completed(daemon, count):
    eventually(lambda: daemon.status().trials.completed == count)


@streamed_or_not
@each_api
@each_family
def test_a_trial_runs_end_to_end(gateway, serve, provider, tap, providers, api, stream):
    daemon = with_trials(serve, gateway, provider, providers)
    response = gateway.ask(api, stream=stream)
    completed(daemon, 1)
    names = [p["id"] for p in providers]
    assert provider.models() == [*names, "judge"]
    served, repeated = (
        {name: value for name, value in request.items() if name not in SET_FOR_A_REPEAT}
        for request in provider.requests[:2]
    )
    assert repeated == served
    graded = json.loads(provider.requests[-1]["messages"][-1]["content"])
    assert sorted(answer["text"] for answer in graded["answers"]) == sorted(names)
    assert graded["conversation"][-1]["text"] == "Hello"
    # The trial's own calls are neither routed nor reported.
    assert (len(tap.routes), len(tap.reports(response)), daemon.status().decisions) == (1, 1, 1)
    assert daemon.status().trials.spent_usd > 0
    assert gateway.key not in str(tap.answers)


def test_traffic_moves_to_the_provider_that_the_judge_prefers(gateway, serve, provider):
    daemon = with_trials(serve, gateway, provider, OPENAI)
    for number in range(1, 16):
        response = gateway.ask(messages=[{"role": "user", "content": f"Question {number}"}])
        completed(daemon, number)
    assert settled(daemon, response).provider == "large"


def test_the_routed_model_may_be_a_contestant(gateway, serve, provider, tap):
    daemon = with_trials(serve, gateway, provider, [OPENAI[0], OPENAI[1] | {"id": "today"}])
    gateway.ask(model="today")
    completed(daemon, 1)
    assert (provider.models(), len(tap.routes)) == (["small", "today", "judge"], 1)


def test_a_fallbacks_answer_is_handed_over_as_its_own(gateway, serve, provider, tap):
    with_trials(serve, gateway, provider, OPENAI)
    provider.always["small"] = Refuse(500)
    gateway.ask()
    assert eventually(lambda: tap.answers)[0].provider == "large"


@each_api
def test_a_cut_answer_is_not_handed_over(gateway, serve, provider, tap, api):
    daemon = with_trials(serve, gateway, provider, OPENAI)
    provider.script.append(Break("close"))
    gateway.ask(api, stream=True)
    whole = gateway.ask(api, stream=True)
    eventually(lambda: daemon.status().trials.completed)
    assert [answer.decision_id for answer in tap.answers] == [whole.headers[DECISION]]


@each_api
def test_a_contestant_that_fails_has_no_fallback(gateway, daemon, provider, tap, api):
    provider.always["today"] = Refuse(500)
    assert gateway.ask(api, TRIAL, model="today", num_retries=2).status_code == 500
    assert (provider.models(), tap.routes) == (["today"], [])


@pytest.mark.parametrize(("key", "status"), [("for-an-app", 403), ("for-trials", 200)])
def test_an_app_cannot_get_round_routerd_by_claiming_a_trial(gateway, daemon, key, status):
    assert gateway.ask(headers=TRIAL | {"authorization": f"Bearer {key}"}).status_code == status
