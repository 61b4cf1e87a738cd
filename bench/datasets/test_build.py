import gzip
import json
import subprocess
import sys
import zipfile

import build


def run(*arguments):
    return subprocess.run([sys.executable, build.__file__, *arguments], capture_output=True, text=True, check=False)


def test_mmlu_pro_keeps_each_shared_question_once(tmp_path):
    def record(number, question, answer="A"):
        fields = {"question_id": number, "question": question, "options": ["yes ", "no"], "category": "law"}
        return fields | {"answer": answer, "pred": "A", "model_outputs": "It is A."}

    (tmp_path / "eval_results").mkdir()
    for i, model in enumerate(build.MMLU_PRO):
        records = [record(1, " Shared?", "B"), record(2, "Shared?"), "stray", record(3, f"Only for {i}?")]
        records.append(record(4, "Corrected?", "AB"[i % 2]))
        stem = f"model_outputs_{model.source_name}_5shots"
        with zipfile.ZipFile(tmp_path / "eval_results" / f"{stem}.zip", "w") as archive:
            archive.writestr(f"{stem}.json", json.dumps(records))

    assert run(tmp_path / "out", "--mmlu-pro", tmp_path).returncode == 0
    assert json.loads(gzip.decompress((tmp_path / "out/mmlu_pro.jsonl.gz").read_bytes())) == {
        "id": "mmlupro/1",
        "task": "law",
        "prompt": "Shared?\nA. yes\nB. no",
        "input_tokens": 5,
        "outcomes": {model.id: {"reward": 0, "output_tokens": 2} for model in build.MMLU_PRO},
    }


def test_a_wrong_folder_is_named_and_nothing_is_written(tmp_path):
    done = run(tmp_path / "out", "--routellm", tmp_path)
    assert done.returncode == 1
    assert f"{tmp_path} is not a whole clone of lm-sys/RouteLLM" in done.stderr
    assert not (tmp_path / "out").exists()
