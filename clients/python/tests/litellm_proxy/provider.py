"""A stand-in for the APIs of OpenAI, Anthropic and Google. Each answer's text is the model that gave it."""

import collections
import contextlib
import json
import threading
import time
import uuid
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import wire

LIMITS = {"x-ratelimit-remaining-requests": "4999", "x-ratelimit-reset-requests": "12ms"}


@dataclass
class Refuse:
    status: int
    body: str = '{"error": {"message": "no"}}'
    headers: dict = field(default_factory=dict)


@dataclass
class Break:
    """Ends a stream after its first text, or before it: with an error event, or "cut", "close" or "hang"."""

    how: dict | str
    early: bool = False


@dataclass
class Count:
    """Answers with this usage, or with none."""

    usage: dict | None


HANG = "hang"


class Provider(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.requests = []
        self.script = collections.deque()  # for the next calls, whichever model they name
        self.always = {}  # by model: a step of the script, or a function of the request that gives one
        self.background = {}  # responses, by id
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def reset(self):
        self.requests.clear()
        self.script.clear()
        self.always.clear()

    def models(self):
        return [request["model"] for request in self.requests]


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        response = self.server.background.get(self.path.rpartition("/")[2])
        self.reply(200 if response else 404, json.dumps(response))

    def do_POST(self):
        request = json.loads(self.rfile.read(int(self.headers["content-length"])))
        model, _, method = self.path.partition("?")[0].rpartition("/")[2].rpartition(":")
        server, api = self.server, wire.APIS[method]
        if model:
            request |= {"model": model, "stream": method.startswith("stream")}
        server.requests.append(request)
        step = server.script.popleft() if server.script else server.always.get(request["model"])
        if callable(step):
            step = step(request)
        if step == HANG:
            return self.hang()
        if isinstance(step, Refuse):
            return self.reply(step.status, step.body, step.headers)

        turn = step if isinstance(step, wire.Turn) else wire.Turn(request["model"])
        whole, events = api.answer(
            request, uuid.uuid4().hex, turn, step.usage if isinstance(step, Count) else api.usage
        )
        if request.get("background"):
            server.background[whole["id"]] = whole = {**whole, "background": True}
            whole = {**whole, "status": "queued", "output": [], "usage": None}
        if not request.get("stream"):
            return self.reply(200, json.dumps(whole), LIMITS)
        if not isinstance(step, Break):
            return self.stream(events)
        events = events[: api.first_text - 1 if step.early else api.first_text]
        self.stream([*events, api.error(whole, step.how)] if isinstance(step.how, dict) else events, step.how)

    def reply(self, status, body, headers=None):
        self.begin(
            status,
            {"content-type": "application/json", "content-length": len(body.encode()), **(headers or {})},
        )
        self.wfile.write(body.encode())

    def stream(self, events, ending=None):
        self.begin(200, {"content-type": "text/event-stream", "transfer-encoding": "chunked", **LIMITS})
        for event in map(wire.frame, events):
            self.wfile.write(b"%x\r\n%s\r\n" % (len(event), event))
        if ending == "hang":
            self.hang()
        elif ending == "cut":
            time.sleep(0.1)  # or the client may drop what it has not read yet
            self.close_connection = True
        else:
            self.wfile.write(b"0\r\n\r\n")

    def begin(self, status, headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, str(value))
        self.end_headers()

    def hang(self):
        self.close_connection = True
        self.rfile.read()

    def handle(self):
        with contextlib.suppress(ConnectionError):
            super().handle()

    def log_message(self, *_):
        pass
