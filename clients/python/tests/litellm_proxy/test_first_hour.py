"""From a LiteLLM config.yaml to a measured shadow result, in five commands and one pasted block.

The first two commands build routerd and install the callback. The Makefile and `binary` run those.
"""

import json
import os
import re
import socket
import subprocess
import sys
from pathlib import Path

import httpx
import yaml
from gateway import Gateway
from harness import PATIENCE, Daemon, eventually
from proxy import Proxy
from wire import Turn

KEY = "sk-first-hour"
REQUESTS = 40
CONFIG = """\
model_list:
  - model_name: gpt-4o
    litellm_params: {model: openai/gpt-4o, api_base: URL, api_key: sk-provider-secret, rpm: 5000}
  - model_name: gpt-4o-mini
    litellm_params: {model: openai/gpt-4o-mini, api_base: URL, api_key: os.environ/GATEWAY_KEY}
  - model_name: haiku
    litellm_params: {model: anthropic/claude-haiku-4-5, api_base: URL, api_key: sk-provider-secret}
  - model_name: embeddings
    litellm_params: {model: openai/text-embedding-3-small, api_base: URL, api_key: sk-provider-secret}

litellm_settings:
  drop_params: true

general_settings:
  master_key: os.environ/GATEWAY_KEY
"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def answer_or_judge(request):
    """gpt-4o is the judge too, and finds every answer as good as its own."""
    if "response_format" not in request:
        return None
    answers = json.loads(request["messages"][-1]["content"])["answers"]
    return Turn(json.dumps({"analysis": "", "scores": [9] * len(answers)}))


def test_init_leads_to_a_measured_result_in_shadow_mode(binary, provider, tmp_path, monkeypatch):
    provider.always["gpt-4o"] = answer_or_judge
    config = CONFIG.replace("URL", provider.url)
    (tmp_path / "config.yaml").write_text(config)
    monkeypatch.setenv("GATEWAY_KEY", KEY)
    monkeypatch.setenv(
        "PATH", str(Path(sys.executable).parent), prepend=os.pathsep
    )  # where LiteLLM is installed

    def routerd(*args):
        return subprocess.run(
            [binary, *args], cwd=tmp_path, stdout=subprocess.PIPE, text=True, check=True
        ).stdout

    # Command 3. Beside a user's flags, the test needs free ports, and a trial of each of its few requests.
    port, address = free_port(), f"127.0.0.1:{free_port()}"
    for_test = ["--gateway", f"http://127.0.0.1:{port}", "--grpc", address, "--trial-share", "100%"]
    printed = routerd("init", "config.yaml", "--trials", *for_test)
    written = (tmp_path / "routerd.yaml").read_text()
    assert not re.search("sk-provider|" + KEY, printed + written)

    # The pasted block.
    block = re.search(r"in place of the line litellm_settings:\n\n(.+?\n)\n", printed, re.DOTALL)[1]
    pasted = yaml.safe_load(config.replace("litellm_settings:\n", block))

    # Commands 4 and 5.
    daemon = Daemon(binary, tmp_path, tmp_path / "routerd.yaml")
    daemon.address = address
    with daemon, Proxy(tmp_path, pasted, port=port, key=KEY) as proxy:
        gateway = Gateway(proxy)

        def ask():
            """The application asks for what it always did, and gets it."""
            response = gateway.ask(model="gpt-4o")
            assert response.json()["choices"][0]["message"]["content"] == "gpt-4o"
            return daemon.status().trials.completed >= REQUESTS

        eventually(ask, 5 * PATIENCE)
        assert httpx.get(daemon.url).headers["content-type"].startswith("text/html")
        (pool,) = httpx.get(f"{daemon.url}/v1/status").json()["pools"]  # what that page shows
        routerd("check", "routerd.yaml", "--try")

    assert sorted(p["id"] for p in pool["providers"]) == ["gpt-4o", "gpt-4o-mini", "haiku"]
    reward, cost = pool["trials"]["reward_difference"], pool["trials"]["cost_usd_difference"]
    assert int(reward["samples"]) >= REQUESTS
    assert reward["low"] < reward["mean"] == 0 < reward["high"]
    # The cost is net of trials, and here every request has one.
    assert 0 < cost["mean"] < pool["trials"]["spent_usd"] / REQUESTS
    assert pool["quality"]["saving"]["measured"] and pool["quality"]["finding"]
