"""Replay sets, their order for each seed, and the measure."""

import gzip
import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Protocol

import yaml


@dataclass(frozen=True)
class Provider:
    id: str
    input_price: float  # USD per million tokens
    output_price: float

    def cost(self, input_tokens: float, output_tokens: float) -> float:
        return (self.input_price * input_tokens + self.output_price * output_tokens) / 1e6


@dataclass(frozen=True)
class Pool:
    providers: Sequence[Provider]
    value_usd: float


@dataclass(frozen=True)
class Outcome:
    reward: float
    output_tokens: int
    utility: float  # the reward less the cost in units of value_usd


@dataclass(frozen=True)
class Row:
    prompt: str
    input_tokens: int
    outcomes: Sequence[Outcome]  # in the pool's order


@dataclass(frozen=True)
class ReplaySet:
    name: str
    pool: Pool
    rows: Sequence[Row]
    digest: str  # of both files


class Learner(Protocol):
    def choose(self, prompt: str, input_tokens: int) -> int:
        """Return the index of a provider."""

    def learn(self, outcome: Outcome) -> None:
        """Take the outcome of the latest choice."""


def load(path: Path) -> ReplaySet:
    """Read NAME.jsonl.gz and the NAME.yaml beside it."""
    name = path.name.removesuffix(".jsonl.gz")
    config, data = path.with_name(f"{name}.yaml").read_bytes(), gzip.decompress(path.read_bytes())
    spec = yaml.safe_load(config)["pools"]["default"]
    providers = [Provider(p["id"], p["price"]["input"], p["price"]["output"]) for p in spec["providers"]]
    pool = Pool(providers, spec["value_usd"])
    rows = []
    for row in map(json.loads, filter(bytes.strip, data.splitlines())):
        outcomes = []
        for provider in providers:
            outcome = row["outcomes"][provider.id]
            cost = provider.cost(row["input_tokens"], outcome["output_tokens"])
            outcomes.append(
                Outcome(outcome["reward"], outcome["output_tokens"], outcome["reward"] - cost / pool.value_usd)
            )
        rows.append(Row(row["prompt"], row["input_tokens"], outcomes))
    return ReplaySet(name, pool, rows, hashlib.sha256(config + data).hexdigest())


def order(count: int, seed: int) -> list[int]:
    """Shuffle row indexes by the digest of "SEED/INDEX", which any language can repeat."""
    return sorted(range(count), key=lambda index: hashlib.sha256(f"{seed}/{index}".encode()).digest())


def best_single(data: ReplaySet) -> float:
    """Return the utility, in points, of the best provider in hindsight."""
    return 100 * max(fmean(row.outcomes[i].utility for row in data.rows) for i in range(len(data.pool.providers)))


def advantage(learner: Learner, data: ReplaySet, seed: int) -> float:
    """Replay one pass, and return the mean utility, in points, above the best single provider's."""
    utilities = []
    for index in order(len(data.rows), seed):
        row = data.rows[index]
        outcome = row.outcomes[learner.choose(row.prompt, row.input_tokens)]
        learner.learn(outcome)
        utilities.append(outcome.utility)
    return 100 * fmean(utilities) - best_single(data)
