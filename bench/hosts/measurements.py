"""Prints the benchmark's input, from a clone of ray-project/llmperf-leaderboard."""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

Json = dict[str, Any]


def call(record: Json) -> Json:
    return {
        "ttft_s": round(record["ttft_s"], 3),
        "latency_s": round(record["end_to_end_latency_s"], 3),
        "input_tokens": record["number_input_tokens"],
        "output_tokens": record["number_output_tokens"],
        "error_code": record["error_code"],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clone", type=Path)
    folder = parser.parse_args().clone / "raw_data" / "individual"
    models: dict[str, Json] = {}
    for path in sorted(folder.glob("*_*.json")):
        host, size = path.stem.rsplit("_", 1)
        models.setdefault(f"llama-2-{size}-chat", {})[host] = [call(r) for r in json.loads(path.read_bytes())]
    if not models:
        parser.error(f"no measurements in {folder}")
    json.dump({"models": models}, sys.stdout)


if __name__ == "__main__":
    main()
