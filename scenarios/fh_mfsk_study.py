"""How many FH-MFSK users fit with each decoder, on a clean channel and under Rayleigh fading?"""

import argparse
from pathlib import Path

from cochannel.orchestrator import Scenario, capacity, report


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/fh-mfsk-study"))
    parser.add_argument("--placement", default="auto")
    parser.add_argument("--quick", action="store_true", help="a small system, roughly")
    flags = parser.parse_args()

    system = Scenario.load("fh-mfsk")
    if flags.quick:
        system = system.with_settings({"users": 12, "scheme.bits_per_word": 5, "batch_trials": 200})

    folders = []
    for title, channel in {"Clean": {}, "Rayleigh": {"channel.model": "rayleigh", "snr_db": 25}}.items():
        folders.append(flags.out / title.lower())
        curves = capacity(
            system.with_settings({"title": title, **channel}),
            ber=1e-2 if flags.quick else 1e-3,
            over={"scheme.decoder": ["conventional", "timor", "joint"]},
            precision=0.2 if flags.quick else 0.01,
            placement=flags.placement,
            out=folders[-1],
        )
        print(title, *curves, sep="\n")
    print(report(*folders, out=flags.out / "report"))


if __name__ == "__main__":
    main()
