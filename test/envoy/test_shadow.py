"""The same requests and failures, in shadow mode and with no routerd in Envoy's configuration."""

import itertools
import json

import providers
from stack import Stack, as_events, as_json

TURNS = [{"role": "user", "content": "Hi"}]
IMAGE = [{"role": "user", "content": [{"type": "image_url", "image_url": {"url": "data:image/png;base64,AAAA"}}]}]
REQUESTS = [
    ("/v1/chat/completions", {"messages": TURNS}),
    ("/v1/chat/completions", {"messages": TURNS, "stream": True}),
    ("/v1/chat/completions", {"messages": TURNS, "stream": True, "stream_options": {"include_usage": True}}),
    ("/v1/chat/completions", {"messages": IMAGE, "tools": [{"type": "function", "function": {"name": "look"}}]}),
    ("/v1/chat/completions", {"messages": TURNS, "max_tokens": 5_000_000}),
    ("/v1/responses", {"input": "Hi", "stream": True}),
    ("/v1/responses", {"input": "Hi", "previous_response_id": "resp_unseen"}),
]
FAILURES = [
    None,
    (500, {}),
    (429, {"Retry-After": "100"}),
    (400, {}),
    None,  # by now the baseline would be resting
]
# These differ between any two calls, or are the ones that routerd adds.
IGNORED = {"date", "x-request-id", "x-envoy-upstream-service-time", "x-routerd-provider", "x-routerd-decision-id"}


def comparable(headers):
    return sorted((name.lower(), value) for name, value in headers.items() if name.lower() not in IGNORED)


def observe(gateway):
    """Returns everything that the client and the providers saw, and how many requests had a decision."""

    def script(call):
        if failure:
            return as_json({"error": {"message": "Your credit balance is too low."}}, *failure)
        request = json.loads(call.body)
        whole, events = providers.APIS[call.path](request, "Hello.")
        for message in [whole, *events, *(event["response"] for event in events if "response" in event)]:
            message["id"] = "same"
        return as_events(events) if request.get("stream") else as_json(whole)

    gateway.script, seen, decided = script, [], 0
    for failure, (path, body) in itertools.product(FAILURES, REQUESTS):  # noqa: B007 (script reads failure)
        gateway.received = []
        reply = gateway.post(json.dumps({"model": "auto", **body}), {"accept-encoding": "gzip", "host": "llm"}, path)
        calls = [(call.models, call.path, call.body, comparable(call.headers)) for call in gateway.received]
        seen.append((reply.status, reply.body, comparable(reply.headers), calls))
        decided += "x-routerd-decision-id" in reply.headers
    return seen, decided


def test_shadow_mode_changes_nothing(start, binary, tmp_path_factory):
    shadow = {
        "baseline": {"provider": "gpt-4.1", "share": 1},
        "budget": {"cap_usd": 1e-6, "period": "month", "at_cap": "refuse"},
        "providers": [
            {"id": "llama-3.1-8b", "price": {"input": 0.05, "output": 0.08}, "capabilities": ["tools", "vision"]},
            {"id": "gpt-4.1", "price": {"input": 2, "output": 8}, "context_window": 1000},
        ],
    }
    with_routerd, decided = observe(start(pool=shadow, only="auto"))
    with Stack() as plain:
        plain.start(binary, tmp_path_factory.mktemp("plain"), edit=lambda filters: filters["http_filters"].pop(0))
        without, undecided = observe(plain)
    assert with_routerd == without
    assert decided >= len(FAILURES) * (len(REQUESTS) - 1) and undecided == 0
