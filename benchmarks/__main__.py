"""``python -m benchmarks [--quick] [--against COMMIT] [TOPIC ...]``: one Markdown table of figures."""

import argparse
import importlib
import os
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

from .against import race_commit
from .harness import Row


def measure(topic: str, quick: bool) -> int:
    from cochannel.orchestrator.execution.process import keep_freed_memory

    keep_freed_memory()  # as in every process that runs batches; the peers gain from it too
    return show(importlib.import_module(f"benchmarks.{topic}").rows(quick), quick)


def show(rows: Iterable[Row], quick: bool) -> int:
    valid = True
    for row in rows:
        target = "" if row.target is None else f"{'≤' if row.at_most else '≥'} {row.target:g}"
        verdict = "too short to judge" if quick and row.valid else row.verdict
        cells = (row.work, row.against, f"{row.measured:.3g} {row.unit}", target, verdict, row.detail)
        print(f"| {' | '.join(cells)} |", flush=True)
        valid &= row.valid
    return 0 if valid else 1


def main() -> int:
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    topics = sorted(
        path.stem for path in Path(__file__).parent.glob("*.py") if "\ndef rows(" in path.read_text()
    )
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("--quick", action="store_true", help="only check that the benchmarks start")
    parser.add_argument("--rows-only", action="store_true", help="leave out the table's heading")
    parser.add_argument("--against", metavar="COMMIT", help="race that commit; TOPIC is then a scenario")
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(topics))
    arguments = parser.parse_args()
    if not arguments.against and (unknown := set(arguments.topics) - set(topics)):
        parser.error(f"there is no topic {unknown.pop()}; choose from {', '.join(topics)}")

    if not arguments.rows_only:
        print("| Work | Against | Measured | Target | | Detail |\n|---|---|---|---|---|---|", flush=True)
    if arguments.against:
        return show(race_commit(arguments.against, arguments.topics, arguments.quick), arguments.quick)
    if len(chosen := arguments.topics or topics) == 1:
        return measure(chosen[0], arguments.quick)
    # A process for each topic keeps one's peers, threads and memory out of the next one's figures.
    command = [sys.executable, "-m", "benchmarks", "--rows-only", *["--quick"] * arguments.quick]
    return max(abs(subprocess.run([*command, topic]).returncode) for topic in chosen)


if __name__ == "__main__":
    raise SystemExit(main())
