"""What is particular to Python. What all clients share is in ../../scenarios."""

import asyncio
import os
import signal
import subprocess
import sys

import pytest
from harness import PATIENCE

import routerd


@pytest.fixture
def client(daemon):
    with routerd.Client(daemon.address, timeout=PATIENCE) as client:
        yield client


def test_a_chat_may_have_parts_and_empty_turns(client, daemon):
    parts = [
        {"type": "text", "text": "word " * 1000},
        {"type": "image_url", "image_url": {"url": "x" * 10**5}},
    ]
    decision = client.route(
        messages=[{"role": "user", "content": parts}, {"role": "assistant", "content": None}]
    )
    assert decision.reason in ("best_score", "exploration")
    assert 500 < daemon.decision(decision.decision_id).input_tokens < 2500


def test_a_string_is_not_taken_for_a_list(client):
    with pytest.raises(TypeError, match="deny"):
        client.route("hello", deny="large")


@pytest.mark.parametrize("event", [{"reward": "good"}, {"input_tokens": 2**40}, {"outcome": "fine"}])
def test_feedback_of_the_wrong_type_is_reported_not_raised(client, caplog, event):
    assert not client.feedback("id", **event)
    assert not client.feedback("id", **event)
    assert client.stats().rejected == 2
    assert len(caplog.records) == 1
    assert "invalid" in caplog.text


def test_a_listener_that_raises_does_not_stop_the_queue(daemon):
    with routerd.Client(daemon.address, timeout=PATIENCE, on_error=lambda _: 1 / 0) as client:
        client.feedback("never-issued", reward=1)
        assert client.flush(PATIENCE)
        client.feedback(client.route("hello").decision_id, reward=1)
        assert client.flush(PATIENCE)
    assert daemon.totals().rewards == 1


@pytest.mark.parametrize(("header", "want"), [(f"00-{'a' * 32}-{'b' * 16}-01", "a" * 32), ("bad\né", "")])
def test_a_traceparent_is_passed_on_if_it_can_be(client, daemon, header, want):
    assert daemon.decision(client.route("hello", traceparent=header).decision_id).trace_id == want


def test_a_script_without_opentelemetry_or_close_still_flushes(daemon):
    script = f"""
import sys
sys.modules["opentelemetry"] = None
import routerd
client = routerd.Client({daemon.address!r}, timeout={PATIENCE})
for decision in [client.route("hello") for _ in range(50)]:
    client.feedback(decision.decision_id, reward=1)
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=PATIENCE)
    assert daemon.totals().rewards == 50


def test_the_async_client_leaves_the_loop_free_and_outlives_it(daemon):
    client = routerd.AsyncClient(daemon.address, timeout=PATIENCE, fallback="spare")

    async def give_up():
        with pytest.raises(asyncio.TimeoutError):
            await asyncio.wait_for(client.route("hello"), 0.05)

    async def route_many():
        async with client:
            return await asyncio.gather(*(client.route("hello") for _ in range(50)))

    daemon.process.send_signal(signal.SIGSTOP)
    os.waitpid(daemon.process.pid, os.WUNTRACED)
    asyncio.run(give_up())
    daemon.process.send_signal(signal.SIGCONT)
    assert len({decision.decision_id for decision in asyncio.run(route_many())}) == 50


@pytest.mark.parametrize(
    "options",
    [
        {"address": "http://127.0.0.1:1"},
        {"token": "a\nb"},
        {"timeout": 0},
        {"tls": routerd.TLS(key_file="k")},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(ValueError):
        routerd.Client(**options)
