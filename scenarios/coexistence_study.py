"""FH-MFSK and CsDMA share a band. How many users does each cost the other?"""

import argparse
from pathlib import Path

from cochannel.orchestrator import Scenario, capacity, report

OTHER_USERS = "interferers.0.settings.users"
#: The other system's users, over the range in which each system fails.
LOADS = {f"coexistence:{OTHER_USERS}": [1, 2, 4, 8, 12], f"csdma-uplink:{OTHER_USERS}": [50, 60, 70]}
HOPPING_KEYS = ("ebn0_db", "scheme.bits_per_word", "scheme.chips", "scheme.user_rate")


def both_ways() -> list[Scenario]:
    """The scenario ``coexistence``, and the same two systems with CsDMA as the one that is scored."""
    hopping = Scenario.load("coexistence", {"title": "FH-MFSK, among CsDMA users"})
    (csdma,) = hopping["interferers"]
    as_interferer = {key: hopping[key] for key in ("users", *HOPPING_KEYS)}
    turned = {
        "title": "CsDMA, among FH-MFSK users",
        "interferers": [{"scenario": "fh-mfsk", "settings": as_interferer}],
    }
    return [hopping, Scenario.load(csdma["scenario"], csdma["settings"] | turned)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/coexistence-study"), metavar="FOLDER")
    parser.add_argument("--placement", default="auto")
    parser.add_argument("--quick", action="store_true", help="one load, roughly")
    flags = parser.parse_args()

    systems = both_ways()
    options = {
        "ber": 0.1 if flags.quick else 1e-3,
        "precision": 0.5 if flags.quick else 0.03,
        "max_bits": 1e4 if flags.quick else 3e6,
        "placement": flags.placement,
    }
    if not flags.quick:
        alone = [system.with_settings({"interferers": None, "title": system.name}) for system in systems]
        print(capacity(alone, out=flags.out / "alone", **options))
    shared = flags.out / "shared"
    over = {OTHER_USERS: [4]} if flags.quick else LOADS
    print(capacity(systems, over=over, out=shared, **options), report(shared), sep="\n")


if __name__ == "__main__":
    main()
