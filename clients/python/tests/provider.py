"""A mock of the two OpenAI APIs that LiteLLM calls. Each answer's text is the model that gave it."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

CHAT_USAGE = {
    "prompt_tokens": 11,
    "completion_tokens": 7,
    "total_tokens": 18,
    "prompt_tokens_details": {"cached_tokens": 4},
}
RESPONSES_USAGE = {
    "input_tokens": 11,
    "output_tokens": 7,
    "total_tokens": 18,
    "input_tokens_details": {"cached_tokens": 4},
    "output_tokens_details": {"reasoning_tokens": 0},
}


class Provider(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/v1"
        self.requests = []
        self.faults = []  # for the next calls: an HTTP status, "hang", or "break" in mid-stream
        threading.Thread(target=self.serve_forever, daemon=True).start()


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        request = json.loads(self.rfile.read(int(self.headers["content-length"])))
        self.server.requests.append(request)
        fault = self.server.faults.pop(0) if self.server.faults else None
        if fault == "hang":
            self.rfile.read()
            return
        if isinstance(fault, int):
            return self.reply(fault, "application/json", json.dumps({"error": {"message": "no"}}))
        whole, events = (responses if self.path.endswith("/responses") else chat)(request["model"])
        if not request.get("stream"):
            return self.reply(200, "application/json", json.dumps(whole))
        if fault == "break":
            events[1:] = [{"error": {"message": "broken", "code": 500}}]
        self.reply(200, "text/event-stream", "".join(f"data: {json.dumps(event)}\n\n" for event in events))

    def reply(self, status, content_type, body):
        self.send_response(status)
        self.send_header("content-type", content_type)
        if status == 429:
            self.send_header("retry-after", "120")
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


def chat(model):
    head = {"id": "chat", "created": 1, "model": model}
    message = {"role": "assistant", "content": model}
    chunk = {**head, "object": "chat.completion.chunk"}
    choice = {"index": 0, "message": message, "finish_reason": "stop"}
    return {**head, "object": "chat.completion", "choices": [choice], "usage": CHAT_USAGE}, [
        {**chunk, "choices": [{"index": 0, "delta": message}]},
        {**chunk, "choices": [{"index": 0, "delta": {}, "finish_reason": "stop"}]},
        {**chunk, "choices": [], "usage": CHAT_USAGE},
    ]


def responses(model):
    text = {"type": "output_text", "text": model, "annotations": []}
    item = {"type": "message", "id": "msg", "role": "assistant", "status": "completed", "content": [text]}
    head = {"id": "resp_1", "object": "response", "created_at": 1, "model": model}
    whole = {**head, "status": "completed", "output": [item], "usage": RESPONSES_USAGE}
    place = {"item_id": "msg", "output_index": 0, "content_index": 0}
    return whole, [
        {"type": "response.created", "response": {**head, "status": "in_progress", "output": []}},
        {"type": "response.output_text.delta", "delta": model, **place},
        {"type": "response.completed", "response": whole},
    ]
