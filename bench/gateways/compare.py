"""Times the same requests through a gateway with routerd and without. The two take turns."""

import contextlib
import http.client
import json
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HEADER = (
    "| Gateway | Request | Answer | Median without | Median with | Added | Added at the 95th percentile |\n"
    "|---|---|---|---|---|---|---|"
)
WARM_UP_ROUNDS = 20
PAUSE_SECONDS = 0.02  # for the work that a gateway and routerd do after they have answered
LINE = 'def step(n):\n    return f"line {n}"  # an ordinary line of source code\n'


@dataclass
class Side:
    """One gateway, whose stand-in provider answers at once."""

    address: str
    model: str
    key: str
    forget: Callable[[], None]  # drops the requests that the stand-in has recorded


def conversation(size: int) -> list[dict[str, Any]]:
    """Returns a question, followed by as many tool calls as make it about so many bytes."""
    messages: list[dict[str, Any]] = [{"role": "user", "content": "Why does this fail?\n" + LINE * 11}]
    while len(json.dumps(messages)) < size - 200:
        call = {"id": f"c{len(messages)}", "type": "function", "function": {"name": "read", "arguments": "{}"}}
        messages.append({"role": "assistant", "tool_calls": [call]})
        messages.append({"role": "tool", "tool_call_id": call["id"], "content": LINE * 50})
    return messages


def timer(side: Side, request: dict[str, Any], routed: bool, stack: contextlib.ExitStack) -> Callable[[], float]:
    """Returns a function that sends the request, and returns the milliseconds to its answer's last byte."""
    connection = stack.enter_context(contextlib.closing(http.client.HTTPConnection(side.address, timeout=60)))
    body = json.dumps({"model": side.model, **request}).encode()
    headers = {"content-type": "application/json", "authorization": f"Bearer {side.key}"}

    def send() -> float:
        time.sleep(PAUSE_SECONDS)
        started = time.perf_counter()
        connection.request("POST", "/v1/chat/completions", body, headers)
        response = connection.getresponse()
        answer = response.read()
        elapsed = time.perf_counter() - started
        if response.status != 200 or ("x-routerd-decision-id" in response.headers) != routed:
            raise RuntimeError(f"expected a 200 with routed={routed}, got {response.status}: {answer[:200]!r}")
        side.forget()
        return 1000 * elapsed

    return send


def figures(plain: Side, routed: Side, request: dict[str, Any], rounds: int) -> list[str]:
    with contextlib.ExitStack() as stack:
        timers = timer(plain, request, False, stack), timer(routed, request, True, stack)
        times = [[send() for send in timers] for _ in range(WARM_UP_ROUNDS + rounds)][WARM_UP_ROUNDS:]
    without, with_routerd = (statistics.quantiles(side, n=100) for side in zip(*times, strict=True))
    added = [with_routerd[percent - 1] - without[percent - 1] for percent in (50, 95)]
    return [f"{ms:.1f} ms" for ms in (without[49], with_routerd[49], *added)]


def main(gateway: str, start: Callable[[Path, Path, contextlib.ExitStack], tuple[Side, Side]]) -> None:
    """start takes routerd's binary and a folder, and returns the gateway without routerd and with it."""
    binary, rounds = Path(sys.argv[1]).resolve(), int(sys.argv[2])
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as stack:
        plain, routed = start(binary, Path(folder), stack)
        for kilobytes in (1, 420):
            for stream in (False, True):
                request = {"messages": conversation(1000 * kilobytes), "stream": stream}
                row = [gateway, f"{kilobytes} KB", "streamed" if stream else "whole"]
                print("|", " | ".join(row + figures(plain, routed, request, rounds)), "|", flush=True)
