"""Vowpal Wabbit's contextual bandit with action features."""

import math
import random
import re
from collections.abc import Callable

from vowpalwabbit import Workspace

from streams import Outcome, Pool

WORD = re.compile(r"[a-z]{3,}")
SHAPES = {"digit": r"\d", "operator": r"[+*/=<>^%]", "bracket": r"[(){}\[\]]", "newline": r"\n", "capital": r"[A-Z]"}


def describe(prompt: str, words: bool) -> str:
    """Return the shared line: the prompt's length and shape, and its words if asked."""
    length = max(len(prompt), 1)
    line = f"shared |s one length:{math.log(length / 400) / 2:.3f}"
    for name, pattern in SHAPES.items():
        line += f" {name}:{4 * math.sqrt(len(re.findall(pattern, prompt)) / length) - 0.4:.3f}"
    if words and (found := sorted(set(WORD.findall(prompt.lower())))):
        line += f" |w:{len(found) ** -0.5:.3f} {' '.join(found)}"
    return line


class Vowpal:
    """Minimises one minus utility. Its estimates start at zero, so an untried provider looks perfect."""

    def __init__(
        self,
        pool: Pool,
        seed: int,
        *,
        explore: str,
        rate: float,
        words: bool,
        update: str,
        features: Callable[[str, bool], str],
    ) -> None:
        self._workspace = Workspace(
            f"--cb_explore_adf --cb_type mtr -q sa -q wa {explore} {update} -l {rate} --random_seed {seed} --quiet"
        )
        self._pool, self._words, self._features = pool, words, features
        self._random = random.Random(seed)
        self._output_tokens = [0] * len(pool.providers)
        self._calls = [0] * len(pool.providers)

    def choose(self, prompt: str, input_tokens: int) -> int:
        self._lines = [self._features(prompt, self._words)]
        for i, provider in enumerate(self._pool.providers):
            cost = provider.cost(input_tokens, self._output_tokens[i] / max(self._calls[i], 1))
            self._lines.append(f"|a provider{i} |c cost:{cost / self._pool.value_usd:.5f}")
        chances = self._workspace.predict(self._lines)
        self._choice = self._random.choices(range(len(chances)), chances)[0]
        self._chance = chances[self._choice]
        return self._choice

    def learn(self, outcome: Outcome) -> None:
        line = 1 + self._choice
        self._lines[line] = f"0:{1 - outcome.utility}:{self._chance} {self._lines[line]}"
        self._workspace.learn(self._lines)
        self._output_tokens[self._choice] += outcome.output_tokens
        self._calls[self._choice] += 1
