"""Time from a prompt's text to a choice, among 8 providers, for prompts of 1 KB."""

import random
import re
import subprocess
import sys
import time
from pathlib import Path
from statistics import fmean

from streams import Learner, Outcome, Pool, Provider

ROOT = Path(__file__).resolve().parents[2]
POOL = Pool([Provider(f"model-{i}", i + 1, 2 * (i + 1)) for i in range(8)], value_usd=0.01)
PROMPT_BYTES = 1024
WARM_UP = 20  # choices
SECONDS = 3


def peer(learner: Learner) -> float:
    """Return the mean microseconds of a choice. Learning happens between the choices, off the clock."""
    sentences = (ROOT / "pkg/embed/landmarks.txt").read_text().splitlines()
    draw = random.Random(1)
    times: list[float] = []
    while sum(times[WARM_UP:]) < SECONDS and len(times) < 5000:
        prompt = " ".join(draw.sample(sentences, len(sentences)))[:PROMPT_BYTES]
        start = time.perf_counter()
        learner.choose(prompt, PROMPT_BYTES // 4)
        times.append(time.perf_counter() - start)
        reward = draw.random()
        learner.learn(Outcome(reward, 100, reward))
    return 1e6 * fmean(times[WARM_UP:])


def routerd() -> float:
    """Return the mean microseconds of a whole Route, from its Go benchmark."""
    command = ["go", "test", "-run", "^$", "-bench", "^BenchmarkRoute$", "./pkg/router"]
    output = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=False).stdout
    found = re.search(r"^BenchmarkRoute\S*\s+\d+\s+([\d.]+) ns/op", output, re.MULTILINE)
    if not found:
        sys.exit(f"the Go benchmark gave no time:\n{output}")
    return float(found[1]) / 1000
