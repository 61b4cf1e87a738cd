import gzip
import json

import pytest

import streams

CONFIG = """pools:
  default:
    value_usd: 0.01
    providers:
      - {id: small, price: {input: 1, output: 1}}
      - {id: large, price: {input: 10, output: 20}}
"""


class Follower:
    """Chooses the provider whose index is the prompt."""

    def __init__(self):
        self.rewards = []

    def choose(self, prompt, input_tokens):
        return int(prompt)

    def learn(self, outcome):
        self.rewards.append(outcome.reward)


def test_order_follows_the_digests():
    # for i in 0 1 2 3 4; do echo "$(printf 1/$i | sha256sum) $i"; done | sort
    assert streams.order(5, 1) == [3, 0, 1, 2, 4]


def test_advantage_is_over_the_best_single_provider(tmp_path):
    rows = [
        {
            "prompt": prompt,
            "input_tokens": 100,
            "outcomes": {"large": {"reward": 1, "output_tokens": 50}, "small": {"reward": small, "output_tokens": 100}},
        }
        for prompt, small in [("0", 0.9), ("1", 0)]
    ]
    (tmp_path / "set.yaml").write_text(CONFIG)
    (tmp_path / "set.jsonl.gz").write_bytes(gzip.compress("\r\n\n".join(map(json.dumps, rows)).encode()))
    data, learner = streams.load(tmp_path / "set.jsonl.gz"), Follower()
    assert streams.best_single(data) == pytest.approx(80)
    assert streams.advantage(learner, data, 1) == pytest.approx((88 + 80) / 2 - 80)
    assert sorted(learner.rewards) == [0.9, 1]
