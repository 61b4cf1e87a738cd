"""Run other online learners on routerd's replay sets."""

import argparse
import json
import sys
from collections.abc import Callable, Sequence
from functools import cache, partial
from importlib.metadata import version
from itertools import product
from pathlib import Path
from statistics import fmean, stdev
from typing import Any

import pareto
import streams
import timing
import vowpal
from streams import Learner, ReplaySet

Setting = dict[str, Any]

SEEDS = range(1, 11)
SCREENING_SEEDS = [101]  # every setting of the grid
TUNING_SEEDS = [101, 102]  # the finalists
FINALISTS = 3

CHOSEN = Path(__file__).with_name("settings.json")


def grid(**axes: Sequence[Any]) -> list[Setting]:
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


EXPLORATION = ["--epsilon 0.02", "--squarecb --gamma_scale 100", "--squarecb --gamma_scale 1000"]
RATES = [0.03, 0.1, 0.3]
GRIDS = {
    # Its default update rescales every feature, which makes too much of rare words.
    "vowpalwabbit": grid(explore=EXPLORATION, rate=RATES, words=[False], update=[""])
    + grid(explore=EXPLORATION, rate=RATES, words=[True], update=["--adaptive --invariant"])
    + grid(explore=EXPLORATION[1:], rate=[0.01], words=[True], update=["--adaptive --invariant"]),
    # The first is the setting that it ships for a cold start.
    "paretobandit": grid(alpha=[0.05], ridge=[1], forgetting=[0.997], cost_penalty=[0.3])
    + grid(alpha=[0.05, 0.3], ridge=[1, 10, 100], forgetting=[1], cost_penalty=[0, 0.1]),
}


class Runner:
    """Runs passes, and keeps each result, so that an interrupted run goes on where it stopped."""

    def __init__(self, sets: list[ReplaySet], folder: Path, table: Path | None) -> None:
        self.sets, self._folder, self._table = sets, folder, table
        self._makers: dict[tuple[str, str], Callable[..., Learner]] = {}
        folder.mkdir(parents=True, exist_ok=True)
        self._file = folder / "passes.jsonl"
        self._file.touch()
        self._done: dict[str, float] = dict(map(json.loads, self._file.read_text().splitlines()))

    def _maker(self, peer: str, data: ReplaySet) -> Callable[..., Learner]:
        """Bind a peer to features that are computed once for all its passes over a set."""
        if peer == "vowpalwabbit":
            return partial(vowpal.Vowpal, features=cache(vowpal.describe))
        if self._table:
            return partial(pareto.Pareto, features=pareto.static_features(self._table, [r.prompt for r in data.rows]))
        return partial(pareto.Pareto, features=cache(pareto.default_features(self._folder / "minilm.sqlite")))

    def label(self, peer: str) -> str:
        return f"{peer} on {self._table.name}" if peer == "paretobandit" and self._table else peer

    def advantage(self, peer: str, setting: Setting, data: ReplaySet, seed: int) -> float:
        key = json.dumps([self.label(peer), version(peer), setting, data.digest, seed], sort_keys=True)
        if key not in self._done:
            if (peer, data.digest) not in self._makers:
                self._makers[peer, data.digest] = self._maker(peer, data)
            learner = self._makers[peer, data.digest](data.pool, seed, **setting)
            self._done[key] = streams.advantage(learner, data, seed)
            with self._file.open("a") as file:
                print(json.dumps([key, self._done[key]]), file=file)
            print(f"{peer} {setting} {data.name} seed {seed}: {self._done[key]:+.2f}", file=sys.stderr)
        return self._done[key]

    def mean(self, peer: str, seeds: Sequence[int], setting: Setting) -> float:
        return fmean(self.advantage(peer, setting, data, seed) for data in self.sets for seed in seeds)


def tune(runner: Runner, peer: str) -> list[Setting]:
    """Rank the finalists by their mean advantage over all the sets."""
    finalists = sorted(GRIDS[peer], key=partial(runner.mean, peer, SCREENING_SEEDS), reverse=True)[:FINALISTS]
    results = [
        {"peer": runner.label(peer), "setting": s, "advantage": runner.mean(peer, TUNING_SEEDS, s)} for s in finalists
    ]
    return sorted(results, key=lambda result: -result["advantage"])


def compare(runner: Runner, peer: str) -> list[Setting]:
    setting = json.loads(CHOSEN.read_text())[peer]
    results = []
    for data in runner.sets:
        passes = [runner.advantage(peer, setting, data, seed) for seed in SEEDS]
        error = stdev(passes) / len(passes) ** 0.5
        results.append(
            {"peer": runner.label(peer), "set": data.name, "advantage": fmean(passes), "standard_error": error}
        )
    return results


def speed(peers: Sequence[str]) -> list[Setting]:
    chosen = json.loads(CHOSEN.read_text())
    times = {"routerd": timing.routerd()}
    if "vowpalwabbit" in peers:
        times["vowpalwabbit"] = timing.peer(
            vowpal.Vowpal(timing.POOL, 1, features=vowpal.describe, **chosen["vowpalwabbit"])
        )
    if "paretobandit" in peers:
        encoder = pareto.default_features(cache=None)
        times["paretobandit"] = timing.peer(pareto.Pareto(timing.POOL, 1, features=encoder, **chosen["paretobandit"]))
    return [{"router": name, "microseconds": t, "times_routerd": t / times["routerd"]} for name, t in times.items()]


def print_table(results: list[Setting]) -> None:
    def cell(column: str, value: object) -> str:
        if isinstance(value, float):
            return f"{value:+.2f}" if column == "advantage" else f"{value:.2f}"
        return json.dumps(value) if isinstance(value, dict) else str(value)

    rows = [
        [column.replace("_", " ") for column in results[0]],
        *([cell(*item) for item in r.items()] for r in results),
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(text.ljust(width) for text, width in zip(row, widths, strict=True)).rstrip())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mode", choices=["compare", "tune", "time"])
    parser.add_argument("sets", nargs="*", type=Path, help="NAME.jsonl.gz files, each with NAME.yaml beside it")
    parser.add_argument("--peer", choices=list(GRIDS), help="run only this one")
    parser.add_argument(
        "--table", type=Path, help="a model2vec folder, in place of ParetoBandit's slow default encoder"
    )
    parser.add_argument(
        "--cache", type=Path, default=Path(__file__).with_name(".cache"), help="for vectors and results"
    )
    parser.add_argument("--json", action="store_true", help="print JSON, for programs")
    args = parser.parse_args()
    if bool(args.sets) == (args.mode == "time"):
        parser.error("compare and tune take replay sets, and time takes none")
    if args.table and (args.mode == "time" or not args.table.is_dir()):
        parser.error("--table takes a folder, and only with compare or tune")
    peers = [args.peer] if args.peer else list(GRIDS)
    if args.mode == "time":
        results = speed(peers)
    else:
        try:
            sets = [streams.load(path) for path in args.sets]
        except (OSError, KeyError, ValueError) as error:
            sys.exit(f"cannot read the sets: {type(error).__name__}: {error}")
        runner, run = Runner(sets, args.cache, args.table), tune if args.mode == "tune" else compare
        results = [result for peer in peers for result in run(runner, peer)]
    if args.json:
        print(json.dumps(results, indent=2))
    else:
        print_table(results)


if __name__ == "__main__":
    main()
