import os
import subprocess

import pytest

from stack import EXAMPLE, MODES, Stack


@pytest.fixture(scope="session")
def binary(tmp_path_factory):
    if built := os.environ.get("ROUTERD"):
        return built
    path = tmp_path_factory.mktemp("bin") / "routerd"
    subprocess.run(["go", "build", "-o", path, "./cmd/routerd"], cwd=EXAMPLE.parents[1], check=True)
    return path


@pytest.fixture(scope="session", params=MODES)
def mode(request):
    return request.param


@pytest.fixture(scope="session")
def shared_stack(binary, tmp_path_factory, mode):
    with Stack() as stack:
        yield stack.start(binary, tmp_path_factory.mktemp(mode), mode)


@pytest.fixture
def gateway(shared_stack):
    """A running stack in each mode, for tests that leave it healthy."""
    shared_stack.reset()
    return shared_stack


@pytest.fixture
def start(binary, tmp_path):
    """Starts a stack for this test alone."""
    with Stack() as stack:
        yield lambda *args, **options: stack.start(binary, tmp_path, *args, **options)
