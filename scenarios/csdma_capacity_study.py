"""Users in each cell at BER 1e-3, for CsDMA and for DS-CDMA, as voice activity falls."""

import argparse
from pathlib import Path

from cochannel.orchestrator import Scenario, capacity, report

COMMON = {"channel.link_floor_db": -30}
SMALL = {"cells": 7, "scheme.interleaver_depth": 2}
#: Each built-in scenario, with the settings of its own.
RIVALS = {
    "csdma-cellular": {"title": "CsDMA", "scheme.slot_assignment": "talk-spurt"},
    "ds-cdma-cellular": {"title": "DS-CDMA"},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/csdma-capacity"), metavar="FOLDER")
    parser.add_argument("--placement", default="auto")
    parser.add_argument("--quick", action="store_true", help="7 cells, short blocks and a rough answer")
    flags = parser.parse_args()

    common = COMMON | SMALL if flags.quick else COMMON
    answers = capacity(
        [Scenario.load(name, common | own) for name, own in RIVALS.items()],
        ber=2e-2 if flags.quick else 1e-3,
        over={"scheme.voice_activity": [0.5] if flags.quick else [1, 0.5, 0.375]},
        precision=0.25 if flags.quick else 0.05,
        max_bits=4e4 if flags.quick else 6e6,
        placement=flags.placement,
        out=flags.out,
    )
    print(answers, report(flags.out), sep="\n")


if __name__ == "__main__":
    main()
