"""Scores logged answers and streams the rewards to routerd.

Each line of the log is JSON with "answer", "expected" and an id: the "decision_id", or else the
"reference" or "response_id" that the app has.
Running it twice is safe: only the first reward for a decision counts.
"""

import argparse
import json
import os
import re
import sys
from collections import Counter
from collections.abc import Iterable

import routerd

FLUSH_EVERY = 5000  # half the client's queue, so that a long log never overflows it


def score(answer: str, expected: str) -> float:
    """The F1 overlap of the two texts' words. Put your own judge here; any number from 0 to 1 will do."""
    said, wanted = (Counter(re.findall(r"\w+", text.casefold())) for text in (answer, expected))
    return 2 * (said & wanted).total() / max(1, said.total() + wanted.total())


def send_rewards(lines: Iterable[bytes], client: routerd.Client, pool: str, timeout: float) -> bool:
    """Returns whether every line was read and queued."""
    complete = True
    for number, line in enumerate(lines, 1):
        if number % FLUSH_EVERY == 0 and not client.flush(timeout):
            print(f"line {number}: stopping, as routerd does not answer", file=sys.stderr)
            return False
        if not line.strip():
            continue
        try:
            row = json.loads(line)
            reward = score(row["answer"], row["expected"])
            if "decision_id" not in row and (row.get("reference") or row.get("response_id")):
                name = "reference" if row.get("reference") else "response_id"
                client.feedback(pool=pool, reward=reward, **{name: row[name]})
            else:
                client.feedback(row["decision_id"], reward=reward)
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            print(f"line {number}: skipped: {type(error).__name__}: {error}", file=sys.stderr)
            complete = False
    return complete


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log", type=argparse.FileType("rb"), help="JSON Lines in UTF-8; - is standard input")
    parser.add_argument("--addr", default="127.0.0.1:7410", help="routerd's gRPC address")
    parser.add_argument("--pool", default="default", help="where to look for a reference or a response id")
    parser.add_argument("--timeout", type=float, default=30, help="seconds to wait for acknowledgements")
    args = parser.parse_args()

    client = routerd.Client(args.addr, token=os.environ.get("ROUTERD_TOKEN"))
    complete = send_rewards(args.log, client, args.pool, args.timeout)
    client.close(args.timeout)
    stats = client.stats()
    print(", ".join(f"{getattr(stats, n)} {n}" for n in ("applied", "duplicate", "rejected", "dropped")))
    return 0 if complete and not stats.rejected and not stats.dropped else 1


if __name__ == "__main__":
    sys.exit(main())
