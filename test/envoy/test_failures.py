import signal
import threading
import time
from datetime import datetime

import anthropic
import openai
import pytest

from providers import CACHED_TOKENS, INPUT_TOKENS
from sdk import chat, each_api, messages, responses, streamed_or_not
from stack import PATIENCE, Stack, as_events, eventually

DEFAULTS = {chat: "gpt-4.1", responses: "gpt-4.1", messages: "claude-sonnet-4-5"}


def fail_with(status, headers=None):
    return lambda *_: (
        status,
        {"Content-Type": "application/json", **(headers or {})},
        [b'{"error": {"message": "no"}}'],
    )


def without_retries(filters):
    removals = filters["early_header_mutation_extensions"][0]["typed_config"]["mutations"]
    removals.append({"remove": "x-routerd-retry-id"})


def hang_up(*_):
    raise ConnectionError


def pause_after_first_event(resume):
    def paused(chunks):
        yield next(chunks)
        resume.wait(PATIENCE)
        yield from chunks

    return lambda status, headers, chunks: (status, headers, paused(chunks))


def open_stream(gateway):
    turns = [{"role": "user", "content": "Hi"}]
    events = gateway.anthropic.messages.create(model="auto-claude", max_tokens=9, messages=turns, stream=True)
    assert next(events).type == "message_start"
    return events


@pytest.mark.parametrize(
    ("alter", "status", "outcome"),
    [(fail_with(400), 400, "REJECTED"), (fail_with(500), 500, "ERROR"), (hang_up, 503, "ERROR")],
)
def test_a_failure_is_passed_on_and_reported(gateway, alter, status, outcome):
    gateway.alter = alter
    with pytest.raises(openai.APIStatusError) as failure:
        chat(gateway)
    assert failure.value.status_code == status
    assert gateway.outcome(failure.value.response.headers) == f"OUTCOME_{outcome}"


def test_an_error_within_a_stream_is_reported(gateway):
    error = b'event: error\ndata: {"type": "error", "error": {"type": "overloaded_error"}}\n\n'
    gateway.alter = lambda status, headers, chunks: (status, headers, [next(chunks), error])
    events = open_stream(gateway)
    with pytest.raises(anthropic.APIError, match="overloaded"):
        list(events)
    assert gateway.outcome(events.response.headers) == "OUTCOME_ERROR"


def test_a_stream_that_ends_before_its_answer_is_an_error(gateway):
    gateway.alter = lambda status, headers, chunks: (status, headers, [next(chunks)])
    assert gateway.outcome(chat(gateway, stream=True)[0]) == "OUTCOME_ERROR"


def test_a_users_bad_image_rests_nobody(start):
    gateway = start()
    failed = {"type": "response.failed", "response": {"status": "failed", "error": {"code": "image_too_large"}}}
    gateway.script = lambda call: as_events([failed])
    for _ in range(5):
        assert gateway.outcome(responses(gateway, stream=True)[0]) == "OUTCOME_REJECTED"
    assert not [provider for provider in gateway.status()["providers"] if provider.get("cooldown_until")]


def test_a_spent_quota_moves_traffic_before_any_429(start):
    gateway = start()
    spent = {"x-ratelimit-remaining-requests": "0", "x-ratelimit-reset-requests": "10m"}
    gateway.alter = lambda status, headers, chunks: (status, {**headers, **spent}, chunks)
    first, _ = chat(gateway)
    gateway.usage(first)
    gateway.reset()
    later = [chat(gateway, prompt=f"Question {i}")[0] for i in range(5)]
    assert first["x-routerd-provider"] not in {headers["x-routerd-provider"] for headers in later}
    assert gateway.decision(later[0])["reason"] == "REASON_RATE_LIMIT"


def test_the_first_token_and_the_whole_answer_are_timed(start):
    def slowly(chunks):
        for chunk in chunks:
            time.sleep(0.3 if b"text_delta" in chunk or b"message_delta" in chunk else 0)
            yield chunk

    gateway = start()
    gateway.alter = lambda status, headers, chunks: (status, headers, slowly(chunks))
    headers, _ = messages(gateway, stream=True)
    gateway.usage(headers)
    [latency] = [p["latency"] for p in gateway.status("auto-claude")["providers"] if p.get("latency")]
    assert 0.3 <= latency["first_token_seconds"] < latency["seconds"] and latency["seconds"] >= 0.6


def test_a_rate_limit_rests_the_provider_for_as_long_as_it_asks(start):
    gateway = start(edit=without_retries)
    gateway.alter = fail_with(429, {"Retry-After": "200"})
    with pytest.raises(openai.RateLimitError) as failure:
        chat(gateway)
    limited = failure.value.response.headers
    assert gateway.outcome(limited) == "OUTCOME_RATE_LIMITED"

    gateway.reset()
    assert limited["x-routerd-provider"] not in {chat(gateway)[0]["x-routerd-provider"] for _ in range(5)}
    providers = gateway.api("/v1/status?pool=auto")["pools"][0]["providers"]
    [until] = [provider["cooldown_until"] for provider in providers if provider.get("cooldown_until")]
    assert datetime.fromisoformat(until[:19] + "+00:00").timestamp() > time.time() + 100


def test_a_client_that_leaves_is_billed_for_what_passed(gateway):
    resume = threading.Event()
    gateway.alter = pause_after_first_event(resume)
    events = open_stream(gateway)
    events.close()
    assert gateway.outcome(events.response.headers) == "OUTCOME_CANCELLED"
    billed = {"input_tokens": INPUT_TOKENS, "cached_input_tokens": CACHED_TOKENS, "output_tokens": 1, "estimated": True}
    assert gateway.usage(events.response.headers) == billed

    gateway.reset()
    gateway.alter = lambda *reply: resume.wait(PATIENCE) and reply
    with pytest.raises(openai.APITimeoutError):
        chat(gateway, timeout=1)
    eventually(lambda: gateway.received)
    headers = {"x-routerd-decision-id": gateway.latest_decision()["decision_id"]}
    assert gateway.outcome(headers) == "OUTCOME_CANCELLED"
    assert gateway.usage(headers) == {"input_tokens": gateway.decision(headers)["input_tokens"], "estimated": True}
    resume.set()


@pytest.fixture(scope="module")
def orphan(binary, tmp_path_factory):
    """The example, with routerd killed."""
    with Stack() as gateway:
        gateway.start(binary, tmp_path_factory.mktemp("orphan"))
        chat(gateway)
        gateway.routerd.kill()
        gateway.routerd.wait()
        yield gateway


@each_api
@streamed_or_not
def test_with_routerd_killed_the_default_model_serves(orphan, ask, stream):
    headers, text = ask(orphan, stream, extra_headers={"x-routerd-provider": "llama-3.1-8b"})
    assert text == f"Hello from {DEFAULTS[ask]}."
    assert "x-routerd-decision-id" not in headers and "x-routerd-provider" not in orphan.received[-1].headers


def test_with_routerd_killed_only_the_model_changes(orphan):
    body = (
        '{"metadata": {"model": "auto"}, "user": "' + '\\"model\\": \\"auto\\" {\\\\' * 50_000 + '", "model" :\n"%s"}'
    )
    assert orphan.post(body % "auto").status == 200
    assert orphan.received[-1].body.decode() == body % "gpt-4.1"


def test_with_routerd_frozen_the_default_model_serves(start):
    gateway = start()
    chat(gateway)
    gateway.routerd.send_signal(signal.SIGSTOP)
    headers, text = chat(gateway)
    assert text == "Hello from gpt-4.1." and "x-routerd-decision-id" not in headers


def test_a_stream_outlives_routerd_and_routing_returns_with_it(start):
    gateway = start()
    resume = threading.Event()
    gateway.alter = pause_after_first_event(resume)
    events = open_stream(gateway)
    gateway.routerd.kill()
    gateway.routerd.wait()
    resume.set()
    assert [event.type for event in events][-1] == "message_stop"

    gateway.reset()
    gateway.serve(gateway.grpc)
    assert eventually(lambda: "x-routerd-decision-id" in chat(gateway)[0])


def test_a_clean_shutdown_keeps_the_usage_of_a_stream_in_flight(start, mode):
    gateway = start(mode)
    resume = threading.Event()
    gateway.alter = pause_after_first_event(resume)
    events = open_stream(gateway)
    gateway.routerd.terminate()
    time.sleep(0.2)  # for the shutdown to begin; the test holds either way
    resume.set()
    assert [event.type for event in events][-1] == "message_stop"
    assert gateway.routerd.wait(PATIENCE) == 0

    gateway.serve(gateway.grpc)
    assert gateway.decision(events.response.headers)["settlement"]["state"] == "SETTLEMENT_SETTLED"


def test_a_stream_that_outlasts_a_shutdown_is_not_called_a_failure(start):
    gateway = start()
    resume = threading.Event()
    gateway.alter = pause_after_first_event(resume)
    events = open_stream(gateway)
    gateway.restart_routerd()
    resume.set()
    assert [event.type for event in events][-1] == "message_stop"
    assert gateway.decision(events.response.headers)["settlement"]["state"] == "SETTLEMENT_UNSETTLED"
