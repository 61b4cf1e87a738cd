import json

import pytest

import agent
from sdk import chat
from stack import EXAMPLE, Stack, eventually, model_of

REQUESTS = sorted((EXAMPLE.parents[1] / "test" / "requests").glob("*.json"))
PATHS = {"chat": "/v1/chat/completions", "responses": "/v1/responses", "messages": "/v1/messages"}


def priced(*models):
    return [{"id": model, "price": {"input": 1000**i, "output": 1000**i}} for i, model in enumerate(models)]


@pytest.mark.parametrize("loop", [agent.chat_loop, agent.responses_loop, agent.messages_loop])
def test_a_tool_loop_stays_with_its_provider_through_new_prices_and_a_restart(start, loop):
    claude = loop is agent.messages_loop
    pool, models = ("auto-claude", ["claude-haiku-4-5", "claude-sonnet-4-5"]) if claude else ("auto", None)
    first, second = models or ["llama-3.1-8b", "gpt-4.1"]
    gateway = start(pool={"providers": priced(first, second)}, only=pool)

    def between(turn):
        if turn == 1:
            gateway.configure(pool, providers=priced(second, first))
        if turn == 5:
            gateway.restart_routerd()
            eventually(lambda: "x-routerd-decision-id" in gateway.post('{"model": "auto", "messages": []}').headers)

    gateway.script = lambda call: b'"tools"' in call.body and agent.reason(call)
    loop(gateway, "Fix the failing test.", between)
    loop(gateway, "Another task.", lambda turn: None)
    served = [model_of(call) for call in gateway.received if b'"tools"' in call.body]
    assert served == [first] * agent.TURNS + [second] * agent.TURNS


def test_a_clients_own_session_header_reaches_routerd(start):
    gateway = start()
    for name in ["session_id", "thread-id", "x-claude-code-session-id", "x-session-affinity"]:
        gateway.configure("auto", providers=priced("llama-3.1-8b", "gpt-4.1"))
        gateway.usage(chat(gateway, extra_headers={name: name})[0])
        gateway.configure("auto", providers=priced("gpt-4.1", "llama-3.1-8b"))
        loop = [{"role": "assistant", "tool_calls": [{"id": "c", "function": {}}]}, {"role": "tool", "content": "x"}]
        reply = gateway.post(json.dumps({"model": "auto", "messages": loop}), {name: name})
        assert reply.headers["x-routerd-provider"] == "llama-3.1-8b" and gateway.received[-1].headers[name] == name


def test_a_body_gets_the_same_decision_as_over_http(start, binary, tmp_path_factory):
    def essence(decision):
        scores = [(c["provider"], c["exclusion"], c["score"], c["expected_cost_usd"]) for c in decision["candidates"]]
        return [decision[key] for key in ["provider", "fallbacks", "reason", "input_tokens"]] + scores

    gateway = start()
    with Stack() as twin:
        twin.start(binary, tmp_path_factory.mktemp("twin"))
        for file in REQUESTS:
            path = PATHS[file.name.partition("-")[0]]
            pool = "auto-claude" if path == "/v1/messages" else "auto"
            body = json.dumps(json.loads(file.read_text()) | {"model": pool})
            headers = gateway.post(body, path=path).headers
            routed = twin.api("/v1/route", {"pool": pool, "path": path, "body": body})
            # The next decision depends on what this call teaches.
            usage = gateway.usage(headers)
            twin.api("/v1/feedback", {"events": [{"decision_id": routed["decision_id"], "usage": usage}]})
            over_http = twin.decision({"x-routerd-decision-id": routed["decision_id"]})
            assert essence(gateway.decision(headers)) == essence(over_http), file.name
    assert len(gateway.received) == len(REQUESTS) > 0
