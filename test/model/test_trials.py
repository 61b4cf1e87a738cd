"""Trials against a real model server. The test plays the gateway, and sends no reward."""

import itertools
import json

import pytest

from conftest import CAPITALS, call, eventually

# The crippled deployment is the cheaper, so it serves until something is learned.
PROVIDERS = [
    {"id": "sound", "model": "smol", "send_as": "smol-8-bit", "price": {"input": 1, "output": 1}},
    {"id": "crippled", "model": "smol", "send_as": "smol-3-bit", "price": {"input": 0.5, "output": 0.5}},
]
CHAT = "/v1/chat/completions"


@pytest.fixture
def start(serve, llama, webhook):
    def start(share):
        trials = {"url": llama, "share": share, "contestants": 2, "timeout": "5m"}
        grader = {"checks": True, "webhook": webhook}
        return serve({"seed": 1, "trials": trials, "grader": grader, "providers": PROVIDERS})

    return start


def trials_of(routerd):
    return json.loads(call(f"{routerd}/v1/status"))["pools"][0]["trials"]


def ask(routerd, llama, country, path=CHAT, stream=False):
    """Serves one request, waits for its trial if it has one, and returns who served."""
    turns = [{"role": "user", "content": f"What is the capital of {country}?"}]
    body = (
        {"input": turns, "max_output_tokens": 10} if path == "/v1/responses" else {"messages": turns, "max_tokens": 10}
    )
    body |= {"model": "default", "temperature": 0, "stream": stream}
    decision = json.loads(call(f"{routerd}/v1/route", {"path": path, "body": json.dumps(body)}))
    answer = call(llama + path, body | {"model": decision["send_as"][decision["provider"]]})
    if decision["wants_answer"]:
        submission = {"decision_id": decision["decision_id"], "path": path, "request": json.dumps(body)}
        call(f"{routerd}/v1/answers", submission | {"response": answer})
        eventually(lambda: trials_of(routerd)["pending"] == "0")
    return decision["provider"]


def test_trials_find_the_sound_deployment(start, llama):
    routerd = start(share=0.5)
    served = [ask(routerd, llama, country) for country in itertools.islice(itertools.cycle(CAPITALS), 40)]
    trials = trials_of(routerd)
    print(f"The crippled deployment served {served.count('crippled')} of 40 requests. Trials: {trials}")
    assert served[0] == "crippled" and served[-15:] == ["sound"] * 15
    assert (trials["dropped"], trials["error"]) == ("0", "")


@pytest.mark.parametrize("path", [CHAT, "/v1/responses", "/v1/messages"])
def test_each_api_is_repeated_and_graded(start, llama, path):
    routerd = start(share=1)
    ask(routerd, llama, "Peru", path, stream=True)
    trials = trials_of(routerd)
    assert (trials["graded_answers"], trials["error"]) == ("2", "") and trials["spent_usd"] > 0
