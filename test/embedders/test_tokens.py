import json
import random
import unicodedata
from pathlib import Path

import pytest
from huggingface_hub import hf_hub_download
from tokenizers import Tokenizer

TEXTS = [
    "",
    "Hello, World! It's 3.14 o'clock: $5+2=<7>^_`|~",
    "Crème brûlée, naïve Ångström, cafe\u0301, İstanbul, STRAẞE, ΟΔΥΣΣΕΥΣ, Tiếng Việt, ǅ ﬁ",
    "中文和English混合。日本語のテキスト、がぎぐ 한국어 \U00020000 \uf900",
    "مرحبا بالعالم हिन्दी ภาษาไทย Привет, мир",
    "ok🙂 👨\u200d👩\u200d👧 🇫🇷 ❤\ufe0f",
    "a\x00b\x07c\x7fd\u200be\ufefff\ufffdg\ue000h\xadi\x0bj\x0ck\x85l",
    "tab\tline\r\nbreak\u00a0thin\u2009wide\u3000end\u2028.",
    "a" * 100 + " " + "a" * 101 + " " + "é" * 100 + " " + "д" * 101,
    "pneumonoultramicroscopicsilicovolcanoconiosis ##ing [CLS] [UNK] [MASK]",
]

# Go and the library know different versions of Unicode, so the sweep keeps to characters that are
# as they were in version 3.2.
OLD = [
    c
    for c in map(chr, range(0x30000))
    if unicodedata.ucd_3_2_0.category(c) == unicodedata.category(c) not in ("Cn", "Cs")
]


def samples():
    draw = random.Random(1)
    alphabet = "".join(TEXTS[1:8])
    sweep = [" ".join(f"a{c}b" for c in OLD[at : at + 50]) for at in range(0, len(OLD), 50)]
    return TEXTS + sweep + ["".join(draw.choices(alphabet, k=30)) for _ in range(1000)]


@pytest.mark.parametrize(
    ("name", "normalizer"),
    [
        ("sentence-transformers/all-MiniLM-L6-v2", {}),
        ("google-bert/bert-base-multilingual-cased", {}),
        ("google-bert/bert-base-multilingual-cased", {"lowercase": True, "strip_accents": False}),
        ("google-bert/bert-base-multilingual-cased", {"clean_text": False, "handle_chinese_chars": False}),
    ],
)
def test_tokens_are_those_of_the_library(probe, tmp_path, name, normalizer):
    spec = json.loads(Path(hf_hub_download(name, "tokenizer.json")).read_bytes())
    spec.update(padding=None, truncation=None, normalizer=spec["normalizer"] | normalizer)
    path = tmp_path / "tokenizer.json"
    path.write_text(json.dumps(spec))
    library = Tokenizer.from_file(str(path))
    library.encode_special_tokens = True  # a marker in a prompt is plain text
    texts = samples()
    for text, ids in zip(texts, probe("tokens", path, texts), strict=True):
        assert ids == library.encode(text, add_special_tokens=False).ids, ascii(text)
