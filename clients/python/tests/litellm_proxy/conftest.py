"""One real LiteLLM proxy for all tests, since it is slow to start, and a fresh real daemon for each."""

import contextlib
import json
import shutil
from pathlib import Path

import pytest
import yaml
from gateway import POOL, ROUTED, Gateway, litellm_config
from harness import ROOT, Daemon
from provider import Provider
from proxy import Proxy
from tap import Tap


@pytest.fixture(scope="session")
def shared_provider():
    provider = Provider()
    yield provider
    provider.shutdown()


@pytest.fixture
def provider(shared_provider):
    shared_provider.reset()
    return shared_provider


@pytest.fixture(scope="session")
def tap():
    tap = Tap()
    yield tap
    tap.server.stop(0)


@pytest.fixture(scope="session")
def gateway(shared_provider, tap, tmp_path_factory):
    example = yaml.safe_load((ROOT / "examples/litellm/litellm.yaml").read_text())
    config = litellm_config(shared_provider.url)
    config["litellm_settings"] |= example["litellm_settings"]
    config["callback_settings"] = {"routerd": {"address": tap.address, "timeout": 5, "pools": ROUTED}}
    config["general_settings"] = {"custom_auth": "keys.check"}
    folder = tmp_path_factory.mktemp("litellm")
    shutil.copy(Path(__file__).with_name("keys.py"), folder)
    with Proxy(folder, config) as proxy:
        yield Gateway(proxy)
        assert "routerd: could not report" not in proxy.log.read_text()


@pytest.fixture
def serve(binary, tap, gateway, provider, tmp_path, monkeypatch):
    """Starts the daemon behind the proxy. The keywords are the pool's settings."""
    monkeypatch.setenv("GATEWAY_KEY", gateway.key)
    with contextlib.ExitStack() as stack:

        def serve(pools=("default",), **settings):
            config = tmp_path / "routerd.yaml"
            config.write_text(json.dumps({"pools": dict.fromkeys(pools, POOL | settings)}))
            return tap.connect(stack.enter_context(Daemon(binary, tmp_path, config)))

        yield serve


@pytest.fixture
def daemon(serve):
    return serve()
