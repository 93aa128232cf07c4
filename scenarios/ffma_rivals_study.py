"""Capacity against users for FFMA and its rivals, with 10 bits a user in 400 real symbols."""

import argparse
from pathlib import Path

from cochannel.orchestrator import Scenario, report, snr_needed, sweep

COMMON = {"users": 1, "batch_trials": 256, "scheme.length": 400, "scheme.bits": 10}
#: Each built-in scenario, with the settings of its own.
SYSTEMS = {
    "ffma-tdma": {"title": "FF-TDMA"},
    "ffma-ccma": {"title": "FF-CCMA", "scheme.block_length": 100, "scheme.block_rows": 70},
    "ffma-cdma": {"title": "FF-CDMA"},
    "ffma-noma": {"title": "FF-NOMA"},
    "noma-cc": {"title": "NOMA"},
    "idma": {"title": "IDMA"},
    "polar-spreading": {"title": "Polar spreading"},
    "tdma": {"title": "TDMA"},
}
#: A scheme leaves out the loads that it cannot hold. Two are also measured where they are full.
LOADS = {"users": [3, 12, 21, 30, 45], "ffma-cdma:users": [3, 12, 21, 28], "tdma:users": [3, 12, 21, 30, 40]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/ffma-rivals-study"), metavar="FOLDER")
    parser.add_argument("--placement", default="auto")
    parser.add_argument("--quick", action="store_true", help="two systems at one small load, roughly")
    flags = parser.parse_args()

    names = ["ffma-tdma", "tdma"] if flags.quick else list(SYSTEMS)
    systems = [Scenario.load(name, COMMON | SYSTEMS[name] | {"ebn0_db": 3}) for name in names]
    loads = {"users": [9]} if flags.quick else LOADS
    ber = 3e-2 if flags.quick else 1e-3

    carried = flags.out / "carried"
    print(sweep(systems, loads, bits=round(50 / ber), placement=flags.placement, out=carried))
    needed = flags.out / "needed"
    answers = snr_needed(
        systems,
        ber=ber,
        over=loads,
        precision=1 if flags.quick else 0.25,
        max_bits=3000 / ber,
        placement=flags.placement,
        out=needed,
    )
    print(answers, report(carried), report(needed), sep="\n")


if __name__ == "__main__":
    main()
