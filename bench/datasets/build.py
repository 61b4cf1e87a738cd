"""Build the three replay sets and their router configurations from clones of their sources."""

import argparse
import csv
import gzip
import json
import math
import string
import sys
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

Row = dict[str, Any]

VALUE_USD = 0.01


class Model(NamedTuple):
    id: str
    source_name: str
    input_price: float  # USD per million tokens
    output_price: float


ROUTELLM = [
    Model("mixtral-8x7b-instruct", "mistralai/Mixtral-8x7B-Instruct-v0.1", 0.6, 0.6),
    Model("gpt-4-1106-preview", "gpt-4-1106-preview", 10.0, 30.0),
]
MMLU_PRO = [
    Model("llama-3.1-8b-instruct", "Meta-Llama-3_1-8B-Instruct", 0.18, 0.18),
    Model("gemini-1.5-flash-002", "gemini-1.5-flash-002", 0.075, 0.3),
    Model("deepseek-coder-v2", "DeepSeek-Coder-V2", 0.14, 0.28),
    Model("mixtral-8x7b-instruct", "Mixtral-8x7B-Instruct-v0.1", 0.6, 0.6),
    Model("llama-3.1-70b-instruct", "Meta-Llama-3_1-70B-Instruct", 0.88, 0.88),
    Model("gemini-1.5-pro-002", "gemini-1.5-pro-002", 1.25, 5.0),
    Model("jamba-1.5-large", "jamba-1.5-large", 2.0, 8.0),
]
PARETOBANDIT = [
    Model("llama-3.1-8b-instruct", "meta-llama/llama-3.1-8b-instruct", 0.1, 0.1),
    Model("mistral-large-2512", "mistralai/mistral-large-2512", 0.5, 1.5),
    Model("gemini-2.5-flash", "google/gemini-2.5-flash", 0.3, 2.5),
    Model("gemini-2.5-pro", "google/gemini-2.5-pro", 1.25, 10.0),
]


def tokens(text: str) -> int:
    """Estimate four characters to a token."""
    return max(1, math.ceil(len(text) / 4))


def outcome(reward: float, output_tokens: int) -> Row:
    return {"reward": float(reward), "output_tokens": output_tokens}


def row(name: str, task: str, prompt: str, input_tokens: int, outcomes: dict[str, Row]) -> Row:
    return {"id": name, "task": task, "prompt": prompt, "input_tokens": input_tokens, "outcomes": outcomes}


def routellm(clone: Path) -> Iterator[Row]:
    evals = clone / "routellm/evals"
    subjects = sorted(path for path in (evals / "mmlu/responses").iterdir() if path.suffix == ".csv")
    for task, path in [*((path.stem, path) for path in subjects), ("gsm8k", evals / "gsm8k/gsm8k_responses.csv")]:
        with path.open(encoding="utf-8", newline="") as file:
            for i, record in enumerate(csv.DictReader(file)):
                # An MMLU answer is one letter, and was not kept.
                outcomes = {
                    m.id: outcome(record[m.source_name] == "True", tokens(record.get(f"{m.source_name}_response", "")))
                    for m in ROUTELLM
                }
                yield row(f"{task}/{i}", task, record["prompt"], tokens(record["prompt"]), outcomes)


def mmlu_pro_prompt(record: Row) -> str:
    options = zip(string.ascii_uppercase, record["options"], strict=False)
    return "\n".join([record["question"].strip(), *(f"{letter}. {text.strip()}" for letter, text in options)])


def mmlu_pro_answers(clone: Path, model: Model) -> dict[str, Row]:
    """Return a model's records by prompt. Of a question asked twice, the first record stands."""
    stem = f"model_outputs_{model.source_name}_5shots"
    with zipfile.ZipFile(clone / "eval_results" / f"{stem}.zip") as archive:
        records = json.loads(archive.read(f"{stem}.json"))
    answers: dict[str, Row] = {}
    for record in records:
        if isinstance(record, dict):  # one file has stray strings among its records
            answers.setdefault(mmlu_pro_prompt(record), record)
    return answers


def mmlu_pro(clone: Path) -> Iterator[Row]:
    answers = [mmlu_pro_answers(clone, model) for model in MMLU_PRO]
    for prompt in sorted(set(answers[0]).intersection(*answers), key=lambda p: answers[0][p]["question_id"]):
        records = [by_prompt[prompt] for by_prompt in answers]
        first = records[0]
        # The benchmark's key was corrected between some runs.
        if any(record["answer"] != first["answer"] for record in records):
            continue
        outcomes = {
            model.id: outcome(r["pred"] == r["answer"], tokens(r.get("model_outputs") or r.get("generated_text") or ""))
            for model, r in zip(MMLU_PRO, records, strict=True)
        }
        yield row(f"mmlupro/{first['question_id']}", first["category"], prompt, tokens(prompt), outcomes)


def json_lines(path: Path) -> list[Row]:
    return [json.loads(line) for line in path.read_bytes().splitlines() if line.strip()]


def paretobandit(clone: Path) -> Iterator[Row]:
    rewards = clone / "data_collection/rewards"
    counts = json_lines(rewards / "flash_canonical/flash_token_counts.jsonl")
    recorded = {count["prompt"]: count["input_tokens"] for count in counts if count["ok"]}
    for split in ("val", "test"):
        for i, record in enumerate(json_lines(rewards / f"{split}_k4.jsonl")):
            input_tokens = recorded.get(record["prompt"]) or tokens(record["prompt"])
            outcomes = {}
            for model in PARETOBANDIT:
                arm = record["arms"][model.source_name]
                output_tokens = (arm["cost"] * 1e6 - input_tokens * model.input_price) / model.output_price
                outcomes[model.id] = outcome(arm["reward"], max(1, round(output_tokens)))
            yield row(f"{split}/{i}", record["source"], record["prompt"], input_tokens, outcomes)


SETS: dict[str, tuple[str, Callable[[Path], Iterator[Row]], list[Model]]] = {
    "routellm": ("lm-sys/RouteLLM", routellm, ROUTELLM),
    "mmlu_pro": ("TIGER-AI-Lab/MMLU-Pro", mmlu_pro, MMLU_PRO),
    "paretobandit": ("ParetoBandit/ParetoBandit", paretobandit, PARETOBANDIT),
}


def write(folder: Path, name: str, rows: list[Row], models: list[Model]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    lines = "".join(json.dumps(r, ensure_ascii=False, separators=(",", ":")) + "\n" for r in rows)
    (folder / f"{name}.jsonl.gz").write_bytes(gzip.compress(lines.encode(), mtime=0))
    config = f"pools:\n  default:\n    value_usd: {VALUE_USD}\n    providers:\n"
    for m in models:
        config += f"      - id: {m.id}\n        price: {{input: {m.input_price}, output: {m.output_price}}}\n"
    (folder / f"{name}.yaml").write_bytes(config.encode())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, help="the folder to write to")
    for name, (repository, _, _) in SETS.items():
        parser.add_argument(f"--{name.replace('_', '-')}", type=Path, metavar="CLONE", help=f"a clone of {repository}")
    args = parser.parse_args()
    clones = {name: clone for name in SETS if (clone := getattr(args, name))}
    if not clones:
        parser.error("name at least one clone")
    for name, clone in clones.items():
        repository, read, models = SETS[name]
        try:
            rows = list(read(clone))
        except (OSError, KeyError, ValueError, zipfile.BadZipFile) as error:
            sys.exit(f"{clone} is not a whole clone of {repository}: {type(error).__name__}: {error}")
        write(args.out, name, rows, models)
        print(f"{name}: {len(rows)} prompts, {len(models)} models")


if __name__ == "__main__":
    main()
