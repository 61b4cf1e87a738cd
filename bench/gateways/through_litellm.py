"""The LiteLLM proxy with routerd's callback, beside the same proxy without it."""

import contextlib
import json
import tempfile
from pathlib import Path
from typing import Any

from gateway import OPENAI, litellm_config
from harness import Daemon
from provider import Provider
from proxy import Proxy

import compare


def start(binary: Path, folder: Path, stack: contextlib.ExitStack) -> tuple[compare.Side, compare.Side]:
    provider = Provider()
    (folder / "routerd.yaml").write_text(json.dumps({"pools": {"default": {"providers": OPENAI}}}))
    daemon = stack.enter_context(Daemon(binary, folder, folder / "routerd.yaml"))
    plain = litellm_config(provider.url) | {"litellm_settings": {}}
    callback = {
        "litellm_settings": {"callbacks": ["routerd.litellm.callback"]},
        "callback_settings": {"routerd": {"address": daemon.address, "timeout": 5}},
    }

    def side(config: dict[str, Any]) -> compare.Side:
        proxy = stack.enter_context(Proxy(Path(tempfile.mkdtemp(dir=folder)), config))
        return compare.Side(proxy.url.removeprefix("http://"), "auto", proxy.key, provider.reset)

    return side(plain), side(plain | callback)


if __name__ == "__main__":
    compare.main("LiteLLM", start)
