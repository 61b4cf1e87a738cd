"""Stand-ins for providers, so that the Envoy, LiteLLM and gateway examples run without keys.

Each answers with its model's name and made-up usage, and refuses a model that it does not serve.
"""

import json
import threading
import uuid
from collections.abc import Iterable, Iterator
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

Json = dict[str, Any]

MODELS = {
    8081: ["llama-3.1-8b"],
    8082: ["gpt-4.1"],
    8083: ["claude-haiku-4-5", "claude-sonnet-4-5"],
    8084: ["gpt-4o", "gpt-4o-mini"],  # for the LiteLLM and gateway examples
}
INPUT_TOKENS, CACHED_TOKENS, OUTPUT_TOKENS = 120, 20, 30


def chat(request: Json, text: str) -> tuple[Json, list[Json]]:
    """Returns a whole reply, and the same reply as events. So do the next two."""
    head = {"id": f"chatcmpl-{uuid.uuid4().hex}", "created": 0, "model": request["model"]}
    message = {"role": "assistant", "content": text}
    usage = {
        "prompt_tokens": INPUT_TOKENS,
        "prompt_tokens_details": {"cached_tokens": CACHED_TOKENS},
        "completion_tokens": OUTPUT_TOKENS,
        "total_tokens": INPUT_TOKENS + OUTPUT_TOKENS,
    }
    chunk = {**head, "object": "chat.completion.chunk", "usage": None}
    events: list[Json] = [
        {**chunk, "choices": [{"index": 0, "delta": message}]},
        {**chunk, "choices": [{"index": 0, "delta": {}, "finish_reason": "stop"}]},
    ]
    if request.get("stream_options", {}).get("include_usage"):
        events.append({**chunk, "choices": [], "usage": usage})
    choice = {"index": 0, "message": message, "finish_reason": "stop"}
    return {**head, "object": "chat.completion", "choices": [choice], "usage": usage}, events


def responses(request: Json, text: str) -> tuple[Json, list[Json]]:
    head = {"id": f"resp_{uuid.uuid4().hex}", "object": "response", "model": request["model"], "error": None}
    content = [{"type": "output_text", "text": text, "annotations": []}]
    usage = {
        "input_tokens": INPUT_TOKENS,
        "input_tokens_details": {"cached_tokens": CACHED_TOKENS},
        "output_tokens": OUTPUT_TOKENS,
    }
    output = [{"type": "message", "role": "assistant", "content": content}]
    whole = {**head, "status": "completed", "output": output, "usage": usage}
    return whole, [
        {"type": "response.created", "response": {**head, "status": "in_progress", "output": [], "usage": None}},
        {"type": "response.output_text.delta", "delta": text},
        {"type": "response.completed", "response": whole},
    ]


def messages(request: Json, text: str) -> tuple[Json, list[Json]]:
    head = {"id": f"msg_{uuid.uuid4().hex}", "type": "message", "role": "assistant", "model": request["model"]}
    usage = {
        "input_tokens": INPUT_TOKENS - CACHED_TOKENS,
        "cache_read_input_tokens": CACHED_TOKENS,
        "output_tokens": OUTPUT_TOKENS,
    }
    whole = {**head, "content": [{"type": "text", "text": text}], "stop_reason": "end_turn", "usage": usage}
    return whole, [
        {"type": "message_start", "message": {**head, "content": [], "usage": {**usage, "output_tokens": 1}}},
        {"type": "content_block_start", "index": 0, "content_block": {"type": "text", "text": ""}},
        {"type": "content_block_delta", "index": 0, "delta": {"type": "text_delta", "text": text}},
        {"type": "content_block_stop", "index": 0},
        {"type": "message_delta", "delta": {"stop_reason": "end_turn"}, "usage": {"output_tokens": OUTPUT_TOKENS}},
        {"type": "message_stop"},
    ]


APIS = {"/v1/chat/completions": chat, "/v1/responses": responses, "/v1/messages": messages}


def server_sent(events: list[Json]) -> Iterator[bytes]:
    for event in events:
        name = f"event: {event['type']}\n" if "type" in event else ""
        yield f"{name}data: {json.dumps(event)}\n\n".encode()
    if "type" not in events[0]:
        yield b"data: [DONE]\n\n"


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: "Provider"

    def do_POST(self) -> None:
        self.answer(self.read_body())

    def read_body(self) -> bytes:
        if "Content-Length" in self.headers:
            return self.rfile.read(int(self.headers["Content-Length"]))
        chunks = []
        while size := int(self.rfile.readline(), 16):
            chunks.append(self.rfile.read(size))
            self.rfile.readline()
        self.rfile.readline()
        return b"".join(chunks)

    def answer(self, body: bytes) -> None:
        try:
            request = json.loads(body)
        except ValueError:
            request = {}
        if self.path not in APIS or request.get("model") not in self.server.models:
            self.send(404, {"Content-Type": "application/json"}, [b'{"error": {"message": "no such model"}}'])
            return
        whole, events = APIS[self.path](request, f"Hello from {request['model']}.")
        if request.get("stream"):
            self.send(200, {"Content-Type": "text/event-stream"}, server_sent(events))
        else:
            self.send(200, {"Content-Type": "application/json"}, [json.dumps(whole).encode()])

    def send(self, status: int, headers: dict[str, str], chunks: Iterable[bytes]) -> None:
        self.send_response(status)
        for name, value in {**headers, "Transfer-Encoding": "chunked"}.items():
            self.send_header(name, value)
        self.end_headers()
        for chunk in chunks:
            self.wfile.write(b"%x\r\n%b\r\n" % (len(chunk), chunk))
        self.wfile.write(b"0\r\n\r\n")


class Provider(ThreadingHTTPServer):
    def __init__(self, port: int, models: list[str], handler: type[Handler] = Handler) -> None:
        super().__init__(("127.0.0.1", port), handler)
        self.models = models


if __name__ == "__main__":
    for port, models in MODELS.items():
        threading.Thread(target=Provider(port, models).serve_forever, daemon=True).start()
        print(f"127.0.0.1:{port} serves {', '.join(models)}", flush=True)
    threading.Event().wait()
