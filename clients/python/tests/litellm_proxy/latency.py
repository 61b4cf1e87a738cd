"""Prints the latency that routerd adds to the real LiteLLM proxy. Run `make bench-litellm`.

Two proxies, one with the callback and one without, take turns at the same requests.
"""

import contextlib
import json
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from gateway import CHAT, DECISION, OPENAI, Gateway, litellm_config
from harness import ROOT, Daemon
from provider import Provider
from proxy import Proxy

WARM_UP, ROUNDS = 20, 300
PAUSE_SECONDS = 0.02  # for the work that a proxy does after it has answered


def request(size, stream):
    """An agent's conversation of about so many bytes."""
    line = 'def step(n):\n    return f"line {n}"  # an ordinary line of source code\n'
    messages = [{"role": "user", "content": "Why does this fail?\n" + line * 11}]
    while len(json.dumps(messages)) < size - 200:
        call = {
            "id": f"c{len(messages)}",
            "type": "function",
            "function": {"name": "read", "arguments": "{}"},
        }
        messages.append({"role": "assistant", "tool_calls": [call]})
        messages.append({"role": "tool", "tool_call_id": call["id"], "content": line * 50})
    return json.dumps({"model": "auto", "messages": messages, "stream": stream}).encode()


def milliseconds(gateway, body, *, routed):
    time.sleep(PAUSE_SECONDS)
    started = time.perf_counter()
    response = gateway.http.post(CHAT, content=body, headers={"content-type": "application/json"})
    elapsed = time.perf_counter() - started
    assert (response.status_code, DECISION in response.headers) == (200, routed), response.text
    return 1000 * elapsed


def compare(plain, routed, provider, body):
    rounds = []
    for _ in range(WARM_UP + ROUNDS):
        rounds.append((milliseconds(plain, body, routed=False), milliseconds(routed, body, routed=True)))
        provider.reset()
    without, with_routerd = (
        statistics.quantiles(times, n=100) for times in zip(*rounds[WARM_UP:], strict=True)
    )
    for name, at in (("median", 49), ("p95", 94)):
        a, b = without[at], with_routerd[at]
        yield f"{name} {a:6.1f} ms without, {b:6.1f} ms with, {b - a:+5.1f}"


def main(stack, folder):
    provider = Provider()
    subprocess.run(["go", "build", "-o", folder / "routerd", "./cmd/routerd"], cwd=ROOT, check=True)
    (folder / "routerd.yaml").write_text(json.dumps({"pools": {"default": {"providers": OPENAI}}}))
    daemon = stack.enter_context(Daemon(folder / "routerd", folder, folder / "routerd.yaml"))
    config = litellm_config(provider.url) | {"litellm_settings": {}}
    callback = {
        "litellm_settings": {"callbacks": ["routerd.litellm.callback"]},
        "callback_settings": {"routerd": {"address": daemon.address, "timeout": 5}},
    }
    plain, routed = (
        Gateway(stack.enter_context(Proxy(Path(tempfile.mkdtemp(dir=folder)), settings)))
        for settings in (config, config | callback)
    )
    for kilobytes in (1, 420):
        for stream in (False, True):
            results = compare(plain, routed, provider, request(1000 * kilobytes, stream))
            print(f"{kilobytes:3} KB, {'streamed' if stream else 'whole':8}:", "; ".join(results), flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        main(stack, Path(folder))
