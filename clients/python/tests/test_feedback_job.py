import json
import subprocess
import sys

import pytest
from harness import PATIENCE, ROOT

import routerd


def run_job(daemon, log, *flags):
    command = [sys.executable, ROOT / "examples/feedback-job/score.py", "--addr", daemon.address, *flags, "-"]
    return subprocess.run(command, input=log, capture_output=True, encoding="utf-8", timeout=PATIENCE)


@pytest.fixture
def lines(daemon):
    with routerd.Client(daemon.address, timeout=PATIENCE) as client:
        return [
            json.dumps({"decision_id": client.route("hi").decision_id, "answer": answer, "expected": "Paris"})
            for answer in ("paris.", "It is Paris", "Lyon")
        ]


def test_scores_count_once_however_long_the_log(daemon, lines):
    job = run_job(daemon, "\ufeff" + "\r\n\r\n".join(lines * 4000))
    assert (job.returncode, job.stdout) == (0, "3 applied, 11997 duplicate, 0 rejected, 0 dropped\n")
    assert daemon.totals().reward_sum == 1 + 0.5 + 0


def test_a_bad_line_is_named_and_the_rest_count(daemon, lines):
    job = run_job(daemon, "\n".join([lines[0], "{", lines[1]]))
    assert job.returncode == 1
    assert "line 2" in job.stderr
    assert daemon.totals().rewards == 2


def test_a_line_may_name_the_apps_own_reference(daemon):
    with routerd.Client(daemon.address, timeout=PATIENCE) as client:
        client.route("hi", reference="order-17")
    job = run_job(daemon, json.dumps({"reference": "order-17", "answer": "Paris", "expected": "Paris"}))
    assert (job.returncode, daemon.totals().reward_sum) == (0, 1)


def test_it_fails_if_the_daemon_is_down(daemon, lines):
    daemon.kill()
    job = run_job(daemon, "\n".join(lines), "--timeout", "0.1")
    assert (job.returncode, job.stdout) == (1, "0 applied, 0 duplicate, 0 rejected, 3 dropped\n")
