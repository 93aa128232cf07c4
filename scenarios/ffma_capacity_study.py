"""How many users does each FFMA mode carry in 400 symbols, with equal gains and with near-far errors?"""

import argparse
from pathlib import Path

from cochannel.orchestrator import Scenario, capacity, report

MODES = {
    "tdma": {},
    "ccma": {"scheme.block_length": 100, "scheme.block_rows": 70},
    "cdma": {},
    "noma": {},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/ffma-capacity-study"))
    parser.add_argument("--placement", default="auto")
    parser.add_argument("--quick", action="store_true", help="one channel, roughly")
    flags = parser.parse_args()

    folders = []
    for mode, keys in MODES.items():
        title = f"FF-{mode.upper()}"
        folders.append(flags.out / mode)
        settings = {
            "title": title,
            "users": 9,
            "ebn0_db": 7,
            "scheme.length": 400,
            "batch_trials": 512,
            **keys,
        }
        curves = capacity(
            Scenario.load(f"ffma-{mode}", settings),
            ber=1e-2 if flags.quick else 1e-3,
            over={"channel.gain_error_db": [2] if flags.quick else [0, 1, 2]},
            precision=0.5 if flags.quick else 0.2,
            max_bits=2e4 if flags.quick else 1e7,
            placement=flags.placement,
            out=folders[-1],
        )
        print(title, *curves, sep="\n")
    print(report(*folders, out=flags.out / "report"))


if __name__ == "__main__":
    main()
