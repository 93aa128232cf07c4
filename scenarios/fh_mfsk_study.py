"""How many FH-MFSK users fit with each decoder, on a clean channel and under Rayleigh fading?"""

import argparse
from pathlib import Path

from cochannel.orchestrator import Scenario, capacity, report

CHANNELS = [{"title": "Clean"}, {"title": "Rayleigh", "channel.model": "rayleigh", "snr_db": 25}]
SMALL = {"users": 12, "scheme.bits_per_word": 5, "batch_trials": 200}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/fh-mfsk-study"), metavar="FOLDER")
    parser.add_argument("--placement", default="auto")
    parser.add_argument("--quick", action="store_true", help="a small system, roughly")
    flags = parser.parse_args()

    system = Scenario.load("fh-mfsk", SMALL if flags.quick else {})
    answers = capacity(
        [system.with_settings(channel) for channel in CHANNELS],
        ber=1e-2 if flags.quick else 1e-3,
        over={"scheme.decoder": ["conventional", "timor", "joint"]},
        precision=0.2 if flags.quick else 0.01,
        placement=flags.placement,
        out=flags.out,
    )
    print(answers, report(flags.out), sep="\n")


if __name__ == "__main__":
    main()
