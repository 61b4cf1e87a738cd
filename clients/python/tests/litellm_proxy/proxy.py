"""Starts the real LiteLLM proxy. The benchmark uses this too."""

import json
import os
import re
import secrets
import subprocess
import sys
from pathlib import Path

from harness import eventually

START_SECONDS = 600
# Without these, LiteLLM downloads newer copies of files that it ships with.
OFFLINE = {
    f"LITELLM_LOCAL_{name}": "True"
    for name in (
        "MODEL_COST_MAP",
        "ANTHROPIC_BETA_HEADERS",
        "AUTOROUTER_PRESETS",
        "BLOG_POSTS",
        "POLICY_TEMPLATES",
    )
}


class Proxy:
    def __init__(self, folder, config, *, port=0, key=None):
        self.key = key or f"sk-{secrets.token_hex(16)}"
        self.log = folder / "litellm.log"
        (folder / "litellm.yaml").write_text(json.dumps(config))
        flags = ["--config", "litellm.yaml", "--host", "127.0.0.1", "--port", str(port)]
        env = os.environ | OFFLINE | {"LITELLM_MASTER_KEY": self.key}
        with self.log.open("w") as out:
            command = [Path(sys.executable).with_name("litellm"), *flags]
            self.process = subprocess.Popen(command, env=env, cwd=folder, stdout=out, stderr=out)

    def __enter__(self):
        def listening():
            assert self.process.poll() is None, self.log.read_text()
            return re.search(r"running on (http://\S+)", self.log.read_text())

        try:
            self.url = eventually(listening, START_SECONDS)[1]
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
