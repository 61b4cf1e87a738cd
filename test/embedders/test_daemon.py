import json
import subprocess
import time
import urllib.error
import urllib.request

import pytest

MEDICAL = ["My knee is swollen", "Which medicine cures a headache?", "Is this rash infected?", "Signs of diabetes"]
CODING = ["Refactor this Java method", "Why does my script crash?", "Parse a file in Rust", "Fix the compiler bug"]


@pytest.fixture
def serve(binaries, tmp_path):
    daemons = []

    def start(embedder):
        providers = [{"id": name, "price": {"input": 1, "output": 1}} for name in ("doctor", "coder")]
        config = tmp_path / "routerd.yaml"
        config.write_text(json.dumps({"pools": {"default": {"embedder": embedder, "providers": providers}}}))
        command = [binaries / "routerd", "serve", "--config", config, "--state", tmp_path / "routerd.db"]
        command += ["--grpc", "127.0.0.1:0", "--http", "127.0.0.1:0"]
        daemons.append(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        address = next(line.split()[1] for line in daemons[-1].stdout if line.split()[:1] == ["HTTP"])

        def call(method, **body):
            url = f"http://{address.removeprefix('http://')}/v1/{method}"
            request = urllib.request.Request(url, json.dumps(body).encode(), {"Content-Type": "application/json"})
            with urllib.request.urlopen(request, timeout=60) as reply:
                return json.load(reply)

        return call

    yield start
    for daemon in daemons:
        daemon.kill()
        daemon.communicate()


def teach(call):
    rows = [
        {"prompt": prompt, "provider": provider, "reward": float((prompt in MEDICAL) == (provider == "doctor"))}
        for prompt in MEDICAL + CODING
        for provider in ("doctor", "coder")
    ]
    assert call("observe", observations=rows * 50)["applied"] == 800


def values(call, prompt):
    reply = call("route", prompt=prompt, explain=True)
    assert reply["reason"] != "REASON_EMBEDDER_FAILED"
    return {c["provider"]: c["value"] for c in reply["candidates"]}


@pytest.mark.parametrize("kind", ["static", "openai"])
def test_what_is_learned_carries_over_to_new_words(serve, table, endpoint, kind):
    call = serve(endpoint.config | {"timeout": "30s"} if kind == "openai" else {"kind": "static", "path": str(table)})
    teach(call)
    medical, coding = values(call, "Therapy for chronic asthma"), values(call, "Debugging a Python program")
    assert medical["doctor"] > medical["coder"]
    assert coding["coder"] > coding["doctor"]


def test_an_outage_is_survived_and_teaches_nothing(serve, endpoint):
    call = serve(endpoint.config | {"timeout": "30s"})
    teach(call)
    before = values(call, MEDICAL[0])

    endpoint.down = True
    for i in range(50):
        reply = call("route", prompt=f"Unseen prompt {i}")
        assert reply["reason"] == "REASON_EMBEDDER_FAILED"
        assert reply["provider"] in before
        acks = call("feedback", events=[{"decision_id": reply["decision_id"], "reward": 0}])["acks"]
        assert acks[0]["status"].endswith("APPLIED")
    with pytest.raises(urllib.error.HTTPError, match="503"):
        call("observe", observations=[{"prompt": "Unseen", "provider": "coder", "reward": 0}])
    assert values(call, MEDICAL[0]) == before  # its vector is cached

    endpoint.down = False
    give_up = time.monotonic() + 60
    while (reply := call("route", prompt="Is it back?"))["reason"] == "REASON_EMBEDDER_FAILED":
        assert time.monotonic() < give_up
        time.sleep(0.1)
    call("feedback", events=[{"decision_id": reply["decision_id"], "reward": 0}])
    assert values(call, MEDICAL[0]) != before
