import json

import numpy as np
import pytest
from model2vec import StaticModel
from tokenizers import Tokenizer

TEXTS = ["Crème brûlée for 4, please 🙂", "def main(): return 中文", "🙂"]

# Each pair shares a subject, and no word of substance.
PAIRS = [
    ("My knee is swollen and hurts", "Which medicine cures a headache?"),
    ("Refactor this Java method", "The compiler reports a software bug"),
    ("Can a landlord sue a tenant?", "The judge dismissed my lawsuit"),
    ("Bake bread using flour and butter", "Cooking tomato soup for lunch"),
    ("Factor a quadratic", "Linear algebra with two unknown variables"),
    ("Why did Rome conquer Gaul?", "Napoleon's army invaded Russia in 1812"),
]


@pytest.mark.parametrize("dtype", ["float16", "float32", "float64", "int8"])
@pytest.mark.parametrize("shared_rows", [False, True])
def test_folders_written_by_model2vec(probe, table, tmp_path, dtype, shared_rows):
    tokenizer = Tokenizer.from_file(str(table / "tokenizer.json"))
    tokens = tokenizer.get_vocab_size()
    draw = np.random.default_rng(1)
    vectors = draw.uniform(-100, 100, (50 if shared_rows else tokens, 8)).astype(dtype)
    extra = {"token_mapping": draw.integers(50, size=tokens), "weights": draw.random(tokens)} if shared_rows else {}
    StaticModel(vectors, tokenizer, normalize=False, **extra).save_pretrained(tmp_path)
    want = StaticModel.from_pretrained(tmp_path).encode(TEXTS)
    # The library rounds its mean to the table's type.
    np.testing.assert_allclose(probe("vectors", tmp_path, TEXTS), want, atol=0.05 if dtype == "float16" else 1e-4)


def test_model2vec_reads_a_built_table(probe, table):
    want = StaticModel.from_pretrained(table, normalize=False).encode(TEXTS)
    np.testing.assert_allclose(probe("vectors", table, TEXTS), want, atol=1e-6)


@pytest.mark.parametrize("kind", ["static", "openai"])
def test_texts_on_one_subject_stay_close(probe, table, endpoint, kind):
    config = endpoint.config if kind == "openai" else {"kind": "static", "path": str(table)}
    vectors = np.array(probe("meanings", json.dumps(config), [text for pair in PAIRS for text in pair]))
    assert vectors.shape == (2 * len(PAIRS), 32)
    similarity, paired = vectors[::2] @ vectors[1::2].T, np.eye(len(PAIRS), dtype=bool)
    assert similarity[paired].mean() > similarity[~paired].mean() + 0.2
    # The unreduced model misses one pair; chance gets four right once in a hundred times.
    assert (similarity.argmax(axis=1) == np.arange(len(PAIRS))).sum() >= 4
