import json
import subprocess
import threading
from pathlib import Path

import pytest
from huggingface_hub import hf_hub_download

import minilm

MODEL = "sentence-transformers/all-MiniLM-L6-v2"


@pytest.fixture(scope="session")
def binaries(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bin")
    subprocess.run(["go", "build", "-o", folder, "./probe", "../../cmd/routerd"], cwd=Path(__file__).parent, check=True)
    return folder


@pytest.fixture(scope="session")
def probe(binaries):
    def run(mode, argument, texts):
        lines = "\n".join(map(json.dumps, texts)).encode()
        done = subprocess.run([binaries / "probe", mode, argument], input=lines, stdout=subprocess.PIPE, check=True)
        return [json.loads(line) for line in done.stdout.splitlines()]

    return run


@pytest.fixture(scope="session")
def table(binaries, tmp_path_factory):
    source = Path(hf_hub_download(MODEL, "tokenizer.json")).parent
    hf_hub_download(MODEL, "model.safetensors")
    folder = tmp_path_factory.mktemp("table")
    subprocess.run([binaries / "routerd", "table", source, folder], check=True)
    return folder


@pytest.fixture(scope="session")
def model(tmp_path_factory):
    return minilm.MiniLM(tmp_path_factory.mktemp("cache") / "vectors.sqlite")


@pytest.fixture
def endpoint(model):
    """A real MiniLM that hangs up on every request while its `down` is set."""
    server = minilm.endpoint(model, 0)
    server.down = False

    class Switch(server.RequestHandlerClass):
        def do_POST(self):
            if server.down:
                self.close_connection = True
            else:
                super().do_POST()

    server.RequestHandlerClass = Switch
    server.config = {"kind": "openai", "url": f"http://127.0.0.1:{server.server_port}/v1", "model": "minilm"}
    threading.Thread(target=server.serve_forever, daemon=True).start()
    yield server
    server.shutdown()
    server.server_close()
