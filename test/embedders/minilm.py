"""all-MiniLM-L6-v2 on ONNX Runtime. Run as a program, it is an OpenAI-compatible endpoint on loopback."""

import argparse
import hashlib
import json
import sqlite3
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import onnxruntime
from huggingface_hub import hf_hub_download
from numpy.typing import NDArray
from tokenizers import Tokenizer

REPOSITORY = "Xenova/all-MiniLM-L6-v2"
MAX_TOKENS = 256  # where sentence-transformers cuts a text for this model


class MiniLM:
    """Encodes on one thread. With a cache file, each text is encoded once across runs."""

    def __init__(self, cache: Path | None = None) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        self._session = onnxruntime.InferenceSession(hf_hub_download(REPOSITORY, "onnx/model.onnx"), options)
        spec = json.loads(Path(hf_hub_download(REPOSITORY, "tokenizer.json")).read_bytes())
        spec["padding"] = None
        spec["truncation"]["max_length"] = MAX_TOKENS
        self._tokenizer = Tokenizer.from_str(json.dumps(spec))
        self._lock = threading.Lock()
        self._cache = None
        if cache:
            self._cache = sqlite3.connect(cache, timeout=60, isolation_level=None, check_same_thread=False)
            self._cache.executescript(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF;"
                "CREATE TABLE IF NOT EXISTS vectors (digest BLOB PRIMARY KEY, vector BLOB)"
            )

    def encode(self, text: str) -> NDArray[np.float32]:
        if self._cache is None:
            return self._compute(text)
        digest = hashlib.sha256(text.encode()).digest()
        with self._lock:
            if row := self._cache.execute("SELECT vector FROM vectors WHERE digest = ?", [digest]).fetchone():
                return np.frombuffer(row[0], np.float32)
            vector = self._compute(text)
            self._cache.execute("INSERT OR IGNORE INTO vectors VALUES (?, ?)", [digest, vector.tobytes()])
            return vector

    def _compute(self, text: str) -> NDArray[np.float32]:
        ids = np.array([self._tokenizer.encode(text).ids], np.int64)
        inputs = {"input_ids": ids, "attention_mask": np.ones_like(ids), "token_type_ids": np.zeros_like(ids)}
        mean = self._session.run(None, inputs)[0][0].mean(axis=0)
        return np.asarray(mean / np.linalg.norm(mean), np.float32)


def endpoint(model: MiniLM, port: int) -> ThreadingHTTPServer:
    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def do_POST(self) -> None:
            request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if self.path != "/v1/embeddings":
                self.send_error(404)
                return
            texts = [request["input"]] if isinstance(request["input"], str) else request["input"]
            data = [
                {"object": "embedding", "index": i, "embedding": model.encode(text).tolist()}
                for i, text in enumerate(texts)
            ]
            body = json.dumps({"object": "list", "model": request["model"], "data": data}).encode()
            self.send_response(200)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_request(self, code: int | str = "-", size: int | str = "-") -> None:
            pass

    return ThreadingHTTPServer(("127.0.0.1", port), Handler)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=0, help="0 takes any free port")
    parser.add_argument("--cache", type=Path, help="SQLite file that keeps the vectors between runs")
    args = parser.parse_args()
    server = endpoint(MiniLM(args.cache), args.port)
    print(f"http://127.0.0.1:{server.server_port}/v1", flush=True)
    server.serve_forever()
