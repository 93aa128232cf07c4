"""FFMA against its rivals at one of the paper's sizes: with the paper's code, and with every side tuned.

These are the contests of ``cochannel reproduce ffma --full``, one at a time and at any error rate.
"""

import argparse
from pathlib import Path

from cochannel.nodes.claims import Finding, Paper
from cochannel.orchestrator.running.options import Options
from cochannel.orchestrator.studies.reproduce import reproduce
from cochannel.papers.ffma import PAPER
from cochannel.papers.ffma.contests import CONTESTS, contest


def show(_: Paper, finding: Finding) -> None:
    print(f"{finding.claim}\n  {finding.measured}: {finding.verdict}", flush=True)


def main() -> None:
    sizes = {f"{bits},{users}": (bits, users, length) for bits, users, length in CONTESTS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "size", nargs="?", choices=sizes, default="10,30", help="a user's bits, and the users"
    )
    parser.add_argument("--ber", type=float, default=1e-5)
    parser.add_argument("--out", type=Path, default=Path("runs/ffma-contest"), metavar="FOLDER")
    parser.add_argument("--placement", default="auto")
    parser.add_argument("--quick", action="store_true", help="at a bit error rate of 0.05")
    flags = parser.parse_args()

    ber = 0.05 if flags.quick else flags.ber
    paper = Paper(PAPER.name, PAPER.citation, lambda lab: contest(lab, sizes[flags.size], ber))
    print(reproduce([paper], Options(placement=flags.placement, out=flags.out), True, None, show))


if __name__ == "__main__":
    main()
