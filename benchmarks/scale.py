"""Large networks through Ray: their memory, and how cost grows with size."""

from collections.abc import Iterator, Mapping
from typing import Any

from cochannel.orchestrator import Scenario

from .harness import Row
from .on_ray import bit_rate, session, timed, watch_memory

HOPPING = {"scheme.chips": 18, "scheme.decoder": "conventional"}
FLOOR = {"channel.link_floor_db": -30}
#: The scenario, how much its time per bit may grow, and its small and large settings by name.
CASES = [
    (
        "fh-mfsk",
        8,
        {
            "1,250 users, K = 11": HOPPING | {"users": 1250, "scheme.bits_per_word": 11},
            "10,000 FH-MFSK users, K = 14": HOPPING | {"users": 10_000, "scheme.bits_per_word": 14},
        },
    ),
    ("csdma-cellular", 3, {"7 cells": FLOOR | {"cells": 7}, "61 CsDMA cells": FLOOR | {"cells": 61}}),
]
QUICK = [("fh-mfsk", 8, {f"{users} users": {"users": users} for users in (10, 20)})]


def _cost(name: str, settings: Mapping[str, Any], quick: bool) -> tuple[float, int, int]:
    """Seconds a bit, peak bytes, and users in all."""
    scenario = Scenario.load(name, settings)
    with watch_memory(2) as samples, session(placement="inline" if quick else "packed", workers=2) as opened:
        timed(opened, scenario, 0.01 if quick else 3)
        result = timed(opened, scenario, 0.01 if quick else 25)
    return 1 / bit_rate(result), max(samples), len(result.counts.flow_bits)


def rows(quick: bool) -> Iterator[Row]:
    if not quick:
        peak = _cost("csdma-cellular", {}, quick)[1] / 2**30
        yield Row(
            "19 CsDMA cells with no link floor, packed",
            "memory of all processes",
            peak,
            4,
            "GiB",
            at_most=True,
        )
    for name, growth, sizes in QUICK if quick else CASES:
        small, large = sizes
        (time_0, peak_0, users_0), (time, peak, users) = (_cost(name, size, quick) for size in sizes.values())
        yield Row(f"{large}, packed", "memory of all processes", peak / 2**30, 8, "GiB", at_most=True)
        detail = f"{time * 1e9:.0f} against {time_0 * 1e9:.0f} ns"
        yield Row(f"{large}: time a bit", small, time / time_0, growth, at_most=True, detail=detail)
        each = peak / users / 2**20
        each_0 = peak_0 / users_0 / 2**20
        detail = f"{each:.2f} against {each_0:.2f} MiB, with Ray's own"
        yield Row(f"{large}: memory a user", small, each / each_0, 2, at_most=True, detail=detail)
