import os
import subprocess

import pytest
from harness import ROOT, Daemon


@pytest.fixture(scope="session")
def binary(tmp_path_factory):
    if prebuilt := os.environ.get("ROUTERD_BINARY"):
        return prebuilt
    path = tmp_path_factory.mktemp("bin") / "routerd"
    subprocess.run(["go", "build", "-o", path, "./cmd/routerd"], cwd=ROOT, check=True)
    return path


@pytest.fixture
def daemon(binary, tmp_path):
    with Daemon(binary, tmp_path, ROOT / "examples/litellm/routerd.yaml") as daemon:
        yield daemon
