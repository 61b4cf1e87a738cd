import json
import os
import subprocess
import time
import urllib.request
from pathlib import Path

import grpc

from routerd.v1 import route_pb2, router_pb2_grpc, status_pb2

ROOT = Path(__file__).resolve().parents[3]
PATIENCE = float(os.environ.get("ROUTERD_TEST_PATIENCE", 60))  # seconds


class Daemon:
    """The real `routerd serve`, which keeps its address across restarts."""

    def __init__(self, binary, folder, config):
        self.command = [binary, "serve", "--config", config, "--state", folder / "routerd.db"]
        self.address = "127.0.0.1:0"

    def start(self):
        flags = ["--grpc", self.address, "--http", "127.0.0.1:0"]
        self.process = subprocess.Popen(self.command + flags, stdout=subprocess.PIPE, text=True)
        self.address, self.url = self._listener("gRPC"), "http://" + self._listener("HTTP")
        self.channel = grpc.insecure_channel(self.address, [("grpc.use_local_subchannel_pool", 1)])
        self.stub = router_pb2_grpc.RouterServiceStub(self.channel)
        return self

    def _listener(self, name):
        return next(line.split()[1] for line in self.process.stdout if line.split()[:1] == [name])

    def kill(self, *_):
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()

    __enter__, __exit__ = start, kill

    def post(self, path, body):
        headers = {"content-type": "application/json"}
        request = urllib.request.Request(self.url + path, json.dumps(body).encode(), headers)
        with urllib.request.urlopen(request, timeout=PATIENCE) as response:
            return json.load(response)

    def status(self):
        return self.stub.GetStatus(status_pb2.GetStatusRequest(pool="default"), PATIENCE).pools[0]

    def totals(self):
        return self.status().totals

    def decision(self, decision_id):
        return self.stub.GetDecision(route_pb2.GetDecisionRequest(decision_id=decision_id), PATIENCE).decision


def eventually(get, patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (value := get()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return value
