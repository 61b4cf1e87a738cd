"""Ten-turn tool loops through the real SDKs, and stand-ins that refuse another model's reasoning state."""

import json

import providers
from stack import as_events, as_json

TURNS = 10
SCHEMA = {"type": "object", "properties": {"path": {"type": "string"}}}


def result(turn):
    """Large enough that a cheaper provider would win if it could."""
    return f"Line of file {turn}.\n" * 300


def reason(call):
    """The stand-in: each answer carries state that only this model can read, and calls a tool."""
    request = json.loads(call.body)
    model, turn = request["model"], call.body.count(b"state of ")
    state, call_id = f"state of {model}", f"call_{turn}"
    if model not in call.models or call.body.count(f'{state}"'.encode()) != turn:
        return as_json({"error": {"type": "invalid_request_error", "message": "The reasoning is not mine."}}, 400)
    whole, _ = providers.APIS[call.path](request, "")
    if call.path == "/v1/responses":
        whole["output"] = [
            {"type": "reasoning", "id": f"rs_{turn}", "summary": [], "encrypted_content": state},
            {"type": "function_call", "call_id": call_id, "name": "read", "arguments": "{}"},
        ]
        events = [{"type": "response.completed", "response": whole}]
    elif call.path == "/v1/messages":
        blocks = [
            {"type": "thinking", "thinking": "Next file.", "signature": state},
            {"type": "tool_use", "id": call_id, "name": "read", "input": {}},
        ]
        events = [{"type": "message_start", "message": {**whole, "content": []}}]
        for index, block in enumerate(blocks):
            events.append({"type": "content_block_start", "index": index, "content_block": block})
            events.append({"type": "content_block_stop", "index": index})
        events.append({"type": "message_stop"})
        whole |= {"content": blocks, "stop_reason": "tool_use"}
    else:
        tool_call = {"id": call_id, "type": "function", "function": {"name": "read", "arguments": "{}"}}
        tool_call["extra_content"] = {"google": {"thought_signature": state}}
        whole["choices"][0] |= {"message": {"role": "assistant", "tool_calls": [tool_call]}}
        return as_json(whole)
    return as_events(events) if request.get("stream") else as_json(whole)


def chat_loop(gateway, task, between):
    history = [{"role": "user", "content": task}]
    tools = [{"type": "function", "function": {"name": "read", "parameters": SCHEMA}}]
    for turn in range(TURNS):
        message = gateway.openai.chat.completions.create(model="auto", messages=history, tools=tools).choices[0].message
        history += [message, {"role": "tool", "tool_call_id": message.tool_calls[0].id, "content": result(turn)}]
        between(turn)


def responses_loop(gateway, task, between):
    history = [{"role": "user", "content": task}]
    tools = [{"type": "function", "name": "read", "parameters": SCHEMA}]
    for turn in range(TURNS):
        streamed = turn % 2 == 1
        reply = gateway.openai.responses.create(model="auto", input=history, tools=tools, store=False, stream=streamed)
        output = (list(reply)[-1].response if streamed else reply).output
        history += [*output, {"type": "function_call_output", "call_id": output[1].call_id, "output": result(turn)}]
        between(turn)


def messages_loop(gateway, task, between):
    history = [{"role": "user", "content": task}]
    request = {"model": "auto-claude", "max_tokens": 2000, "tools": [{"name": "read", "input_schema": SCHEMA}]}
    for turn in range(TURNS):
        if turn % 2 == 1:
            with gateway.anthropic.messages.stream(messages=history, **request) as stream:
                content = stream.get_final_message().content
        else:
            content = gateway.anthropic.messages.create(messages=history, **request).content
        answer = {"type": "tool_result", "tool_use_id": content[1].id, "content": result(turn)}
        history += [{"role": "assistant", "content": content}, {"role": "user", "content": [answer]}]
        between(turn)
