"""The real SDKs run a tool loop, with no header set, against providers that refuse foreign reasoning."""

import json
import re

import anthropic
import openai
import pytest
from gateway import ANTHROPIC, OPENAI, streamed_or_not
from provider import Refuse
from wire import Turn

TURNS = 10
SCHEMA = {"type": "object", "properties": {}}
RESULT = "A long line of a tool's output. " * 2000


def reasoner(request):
    authors = re.findall(r"state-of-([a-z-]+)", json.dumps(request))
    if set(authors) - {request["model"]}:
        return Refuse(400, '{"error": {"message": "The reasoning state could not be verified."}}')
    return Turn(state=f"state-of-{request['model']}_{len(authors)}")


def chat_loop(gateway, stream):
    client = openai.OpenAI(base_url=f"{gateway.url}/v1", api_key=gateway.key, max_retries=0)
    messages = [{"role": "user", "content": "Go on."}]
    tools = [{"type": "function", "function": {"name": "step", "parameters": SCHEMA}}]
    for _ in range(TURNS):
        request = {"model": "auto", "messages": messages, "tools": tools}
        if stream:
            with client.chat.completions.stream(**request) as events:
                message = events.get_final_completion().choices[0].message
        else:
            message = client.chat.completions.create(**request).choices[0].message
        result = {"role": "tool", "tool_call_id": message.tool_calls[0].id, "content": RESULT}
        messages += [message.model_dump(exclude_none=True), result]


def responses_loop(gateway, stream):
    client = openai.OpenAI(base_url=f"{gateway.url}/v1", api_key=gateway.key, max_retries=0)
    items = [{"role": "user", "content": "Go on."}]
    tools = [{"type": "function", "name": "step", "parameters": SCHEMA}]
    for _ in range(TURNS):
        reply = client.responses.create(model="auto", input=items, tools=tools, store=False, stream=stream)
        output = (list(reply)[-1].response if stream else reply).output
        items += [item.model_dump(exclude_none=True) for item in output]
        items.append({"type": "function_call_output", "call_id": output[-1].call_id, "output": RESULT})


def messages_loop(gateway, stream):
    client = anthropic.Anthropic(base_url=gateway.url, api_key=gateway.key, max_retries=0)
    messages = [{"role": "user", "content": "Go on."}]
    tools = [{"name": "step", "input_schema": SCHEMA}]
    for _ in range(TURNS):
        request = {"model": "auto", "messages": messages, "tools": tools, "max_tokens": 100}
        if stream:
            with client.messages.stream(**request) as events:
                content = events.get_final_message().content
        else:
            content = client.messages.create(**request).content
        result = {"type": "tool_result", "tool_use_id": content[-1].id, "content": RESULT}
        said = [block.model_dump(exclude_none=True) for block in content]
        messages += [{"role": "assistant", "content": said}, {"role": "user", "content": [result]}]


@streamed_or_not
@pytest.mark.parametrize(
    ("loop", "family"), [(chat_loop, OPENAI), (responses_loop, OPENAI), (messages_loop, ANTHROPIC)]
)
def test_a_tool_loop_stays_with_its_provider(gateway, serve, provider, loop, family, stream):
    # The first is cheaper for the opening, and the second by far once a tool has answered.
    first, second = (p["id"] for p in family)
    prices = {first: {"input": 10, "output": 1}, second: {"input": 0.1, "output": 20}}
    daemon = serve(providers=[{"id": p, "price": prices[p], "capabilities": ["tools"]} for p in prices])
    provider.always = {first: reasoner, second: reasoner}
    loop(gateway, stream)
    assert provider.models() == [first] * TURNS
    assert f"state-of-{first}" in json.dumps(provider.requests[-1])
    assert daemon.status().decisions == TURNS
