"""A real llama.cpp server with two deployments of one model, a real routerd, and a webhook that knows the answers."""

import contextlib
import json
import os
import re
import socket
import subprocess
import threading
import time
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

import weights

PATIENCE = 300  # seconds; only a failing test waits this long
CAPITALS = {
    "France": "Paris",
    "Japan": "Tokyo",
    "Peru": "Lima",
    "Italy": "Rome",
    "Spain": "Madrid",
    "Egypt": "Cairo",
    "Germany": "Berlin",
    "Kenya": "Nairobi",
    "Norway": "Oslo",
    "Cuba": "Havana",
}


def call(url, body=None):
    """Returns the reply's text."""
    data = None if body is None else json.dumps(body).encode()
    request = urllib.request.Request(url, data, {"Content-Type": "application/json"})
    with urllib.request.urlopen(request, timeout=PATIENCE) as reply:
        return reply.read().decode()


def eventually(look):
    deadline = time.monotonic() + PATIENCE
    while True:
        with contextlib.suppress(OSError):
            if found := look():
                return found
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


@contextlib.contextmanager
def running(command, log):
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as process:
        try:
            yield
        finally:
            process.terminate()


@pytest.fixture(scope="session")
def llama(tmp_path_factory):
    """The server's address. It knows each deployment by its file's name."""
    folder = tmp_path_factory.mktemp("models")
    weights.write(folder / "smol-8-bit.gguf")
    weights.write(folder / "smol-3-bit.gguf", bits=3)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    options = f"--offline --host 127.0.0.1 --port {port} --threads 1 --ctx-size 4096".split()
    with running([os.environ["LLAMA_SERVER"], "--models-dir", folder, *options], folder / "server.log"):
        url = f"http://127.0.0.1:{port}"
        eventually(lambda: call(f"{url}/health"))
        yield url


class Grader(BaseHTTPRequestHandler):
    def do_POST(self):
        trial = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        capital = next(city for country, city in CAPITALS.items() if country in json.dumps(trial["request"]))
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps({"rewards": [int(capital in a["text"]) for a in trial["answers"]]}).encode())

    def log_message(self, *_):
        pass


@pytest.fixture(scope="session")
def webhook():
    with ThreadingHTTPServer(("127.0.0.1", 0), Grader) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


@pytest.fixture(scope="session")
def binary(tmp_path_factory):
    path = tmp_path_factory.mktemp("bin") / "routerd"
    subprocess.run(["go", "build", "-o", path, "../../cmd/routerd"], cwd=Path(__file__).parent, check=True)
    return path


@pytest.fixture
def serve(binary, tmp_path):
    """Starts routerd with one pool, and returns its address."""
    with contextlib.ExitStack() as stack:

        def start(pool):
            config, log = tmp_path / "routerd.yaml", tmp_path / "routerd.log"
            config.write_text(json.dumps({"pools": {"default": pool}}))
            ports = ["--grpc", "127.0.0.1:0", "--http", "127.0.0.1:0"]
            stack.enter_context(running([binary, "serve", "--config", config, "--state", tmp_path / "db", *ports], log))
            return "http://" + eventually(lambda: re.search(r"^  HTTP  (\S+)", log.read_text(), re.MULTILINE))[1]

        yield start
