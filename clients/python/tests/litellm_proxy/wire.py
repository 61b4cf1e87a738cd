"""Answers as the APIs write them, whole and as events."""

import json
from dataclasses import dataclass


@dataclass
class Turn:
    """A text or, with `state`, reasoning that only its author can read and then a call of the tool "step"."""

    text: str = ""
    state: str = ""


def frame(event):
    if isinstance(event, str):
        return f"data: {event}\n\n".encode()
    name = f"event: {event['type']}\n" if "type" in event else ""
    return f"{name}data: {json.dumps(event)}\n\n".encode()


class Chat:
    usage = {  # noqa: RUF012
        "prompt_tokens": 11,
        "completion_tokens": 7,
        "total_tokens": 18,
        "prompt_tokens_details": {"cached_tokens": 4},
    }
    first_text = 2  # how many events it takes

    def answer(self, request, serial, turn, usage):
        head = {"id": f"chatcmpl-{serial}", "created": 1, "model": request["model"]}
        said, finish = {"content": turn.text}, "stop"
        if turn.state:
            function = {"name": "step", "arguments": "{}"}
            call = {"index": 0, "id": f"call_{turn.state}", "type": "function", "function": function}
            said, finish = {"tool_calls": [call]}, "tool_calls"
        choice = {"index": 0, "message": {"role": "assistant", **said}, "finish_reason": finish}
        chunk = {**head, "object": "chat.completion.chunk"}
        events = [
            {**chunk, "choices": [{"index": 0, "delta": {"role": "assistant", "content": ""}}]},
            {**chunk, "choices": [{"index": 0, "delta": said}]},
            {**chunk, "choices": [{"index": 0, "delta": {}, "finish_reason": finish}]},
        ]
        if usage and (request.get("stream_options") or {}).get("include_usage"):
            events.append({**chunk, "choices": [], "usage": usage})
        return {**head, "object": "chat.completion", "choices": [choice], "usage": usage}, [*events, "[DONE]"]

    def error(self, _, error):
        return {"error": error}


class Responses:
    usage = {  # noqa: RUF012
        "input_tokens": 11,
        "output_tokens": 7,
        "total_tokens": 18,
        "input_tokens_details": {"cached_tokens": 4},
        "output_tokens_details": {"reasoning_tokens": 0},
    }
    first_text = 3

    def answer(self, request, serial, turn, usage):
        text = {"type": "output_text", "text": turn.text, "annotations": []}
        output = [
            {"type": "message", "id": "msg", "role": "assistant", "status": "completed", "content": [text]}
        ]
        if turn.state:
            output = [
                {"type": "reasoning", "id": f"rs_{serial}", "summary": [], "encrypted_content": turn.state},
                {"type": "function_call", "call_id": f"call_{serial}", "name": "step", "arguments": "{}"},
            ]
        head = {"id": f"resp_{serial}", "object": "response", "created_at": 1, "model": request["model"]}
        whole = {**head, "status": "completed", "output": output, "usage": usage}
        place = {"item_id": "msg", "output_index": 0, "content_index": 0}
        return whole, [
            {"type": "response.created", "response": {**head, "status": "in_progress", "output": []}},
            {"type": "response.output_item.added", "output_index": 0, "item": {**output[0], "content": []}},
            {"type": "response.output_text.delta", "delta": turn.text, **place},
            {"type": "response.completed", "response": whole},
        ]

    def error(self, whole, error):
        failed = {**whole, "status": "failed", "output": [], "usage": None, "error": error}
        return {"type": "response.failed", "response": failed}


class Messages:
    usage = {"input_tokens": 7, "cache_read_input_tokens": 4, "output_tokens": 7}  # noqa: RUF012
    first_text = 3

    def answer(self, request, serial, turn, usage):
        content, stop = [{"type": "text", "text": turn.text}], "end_turn"
        if turn.state:
            stop = "tool_use"
            content = [
                {"type": "thinking", "thinking": "Next.", "signature": turn.state},
                {"type": "tool_use", "id": f"toolu_{serial}", "name": "step", "input": {}},
            ]
        head = {"id": f"msg_{serial}", "type": "message", "role": "assistant", "model": request["model"]}
        # The first event counts the input, and the last gives what has changed.
        first = usage and {name: count for name, count in usage.items() if name != "iterations"} | {
            "output_tokens": 1
        }
        last = usage and {name: usage[name] for name in ("output_tokens", "iterations") if name in usage}
        return {**head, "content": content, "stop_reason": stop, "usage": usage or {}}, [
            {"type": "message_start", "message": {**head, "content": [], "usage": first or {}}},
            *(event for index, block in enumerate(content) for event in self.block_events(index, block)),
            {"type": "message_delta", "delta": {"stop_reason": stop}, "usage": last or {}},
            {"type": "message_stop"},
        ]

    def block_events(self, index, block):
        start, delta = block, None
        if block["type"] == "text":
            start, delta = {"type": "text", "text": ""}, {"type": "text_delta", "text": block["text"]}
        yield {"type": "content_block_start", "index": index, "content_block": start}
        if delta:
            yield {"type": "content_block_delta", "index": index, "delta": delta}
        yield {"type": "content_block_stop", "index": index}

    def error(self, _, error):
        return {"type": "error", "error": error}


class Gemini:
    usage = {  # noqa: RUF012
        "promptTokenCount": 11,
        "cachedContentTokenCount": 4,
        "candidatesTokenCount": 5,
        "thoughtsTokenCount": 2,
        "totalTokenCount": 18,
    }
    first_text = 1

    def answer(self, request, serial, turn, usage):
        def reply(text, **ending):
            content = {"role": "model", "parts": [{"text": text}]}
            return {"responseId": serial, "candidates": [{"content": content, "index": 0, **ending}]}

        return reply(turn.text, finishReason="STOP") | {"usageMetadata": usage}, [
            reply(turn.text) | {"usageMetadata": {"promptTokenCount": 11, "totalTokenCount": 11}},
            reply("", finishReason="STOP") | {"usageMetadata": usage},
        ]

    def error(self, _, error):
        return {"error": error}


APIS = {"completions": Chat(), "responses": Responses(), "messages": Messages()}
APIS |= {"generateContent": Gemini(), "streamGenerateContent": Gemini()}
