"""How many users does each FFMA mode carry in 400 symbols, with equal gains and with near-far errors?"""

import argparse
from pathlib import Path

from cochannel.orchestrator import Scenario, capacity, report

COMMON = {"users": 9, "ebn0_db": 7, "scheme.length": 400, "batch_trials": 512}
#: Each built-in scenario, with the settings of its own.
MODES = {
    "ffma-tdma": {"title": "FF-TDMA"},
    "ffma-ccma": {"title": "FF-CCMA", "scheme.block_length": 100, "scheme.block_rows": 70},
    "ffma-cdma": {"title": "FF-CDMA"},
    "ffma-noma": {"title": "FF-NOMA"},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/ffma-capacity-study"), metavar="FOLDER")
    parser.add_argument("--placement", default="auto")
    parser.add_argument("--quick", action="store_true", help="one channel, roughly")
    flags = parser.parse_args()

    answers = capacity(
        [Scenario.load(name, COMMON | own) for name, own in MODES.items()],
        ber=1e-2 if flags.quick else 1e-3,
        over={"channel.gain_error_db": [2] if flags.quick else [0, 1, 2]},
        precision=0.5 if flags.quick else 0.2,
        max_bits=2e4 if flags.quick else 1e7,
        placement=flags.placement,
        out=flags.out,
    )
    print(answers, report(flags.out), sep="\n")


if __name__ == "__main__":
    main()
