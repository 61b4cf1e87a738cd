"""examples/envoy as it stands, beside an Envoy with one listener, the same routes and no other filter."""

import contextlib
import tempfile
from pathlib import Path
from typing import Any

import compare
from stack import Stack


class PlainStack(Stack):
    def reshape(self, config: dict[str, Any]) -> None:
        front, routing = config["static_resources"]["listeners"]
        manager = routing["filter_chains"][0]["filters"][0]["typed_config"]
        manager["http_filters"] = manager["http_filters"][-1:]
        del manager["early_header_mutation_extensions"]
        config["static_resources"]["listeners"] = [front | {"filter_chains": routing["filter_chains"]}]


def start(binary: Path, folder: Path, stack: contextlib.ExitStack) -> tuple[compare.Side, compare.Side]:
    def side(gateway: Stack, model: str) -> compare.Side:
        stack.enter_context(gateway).start(binary, Path(tempfile.mkdtemp(dir=folder)))
        return compare.Side(gateway.address, model, "client-key", gateway.reset)

    return side(PlainStack(), "gpt-4.1"), side(Stack(), "auto")


if __name__ == "__main__":
    compare.main("Envoy", start)
