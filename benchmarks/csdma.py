"""CsDMA inline: a full cell against NumPy and against the clock, and how cost grows with the cells."""

import itertools
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from cochannel.numerics.intervals import Ratio
from cochannel.orchestrator import Result, Scenario, run

from .csdma_numpy import BITS, USERS, NumpyUplink
from .harness import Row, race

LINK_FLOOR = {"channel.link_floor_db": -30}


def _runner(name: str, settings: dict[str, Any], bits: float, results: list[Result]) -> Callable[[], None]:
    """Each call is a whole run with a new seed. The first is made here, to load the kernels."""
    scenario = Scenario.load(name, settings).with_stop(bits=bits)
    seeds = itertools.count()

    def call() -> None:
        results.append(run(scenario.with_settings({"seed": next(seeds)}), placement="inline"))

    call()
    return call


def _one_cell(quick: bool) -> Iterator[Row]:
    results = []
    errors = []
    rng = np.random.default_rng(1)
    ours = _runner("csdma-uplink", {}, 1 if quick else 3e6, results)
    peer = NumpyUplink(ebn0_db=4.5)
    rivals = {"ours": ours, "numpy": lambda: errors.append(peer.trial(rng))}
    seconds = race(rivals, *((1, 0.1) if quick else (4, 2.0)))
    speed = results[0].bits / seconds["ours"]
    peer_speed = USERS * BITS / seconds["numpy"]
    counts = sum((result.counts.bits for result in results), Ratio())
    peer_counts = Ratio.of(errors, [USERS * BITS] * len(errors))
    # Under the same law both have the same spread for each bit, and ours has more bits to show it.
    margin = 3 * math.sqrt(counts.variance * (1 + counts.units / peer_counts.units))
    detail = f"{speed / 1e6:.2f} against {peer_speed / 1e6:.2f} Mbit/s; "
    detail += f"BER {counts.rate:.1e} and {peer_counts.rate:.1e}"
    valid = quick or counts.rate <= peer_counts.rate + margin
    yield Row("`csdma-uplink`, inline", "our own NumPy", speed / peer_speed, detail=detail, valid=valid)

    start = time.perf_counter()
    ours()
    pace = results[-1].air_seconds / (time.perf_counter() - start)
    yield Row("A full CsDMA cell, inline", "air time over wall time", pace, 1, detail="51 users, one core")


def _growth(quick: bool) -> Row:
    sizes, users = ((7, 19), 3) if quick else ((7, 61), 51)
    results: dict[str, list[Result]] = {str(cells): [] for cells in sizes}
    rivals = {
        cells: _runner(
            "csdma-cellular", {"cells": int(cells), "users": users, **LINK_FLOOR}, 1 if quick else 1e6, kept
        )
        for cells, kept in results.items()
    }
    seconds = race(rivals, 1 if quick else 3, 0)
    few, many = (seconds[cells] / kept[0].bits * 1e9 for cells, kept in results.items())
    dropped = results[str(sizes[1])][0].figures["dropped_share_of_other_cell_power"]
    detail = f"{many:.0f} against {few:.0f} ns a bit; the floor drops {dropped:.1%} of the other-cell power"
    work = f"{sizes[1]} CsDMA cells of {users} users, inline"
    return Row(work, f"time a bit, over that of {sizes[0]} cells", many / few, 3, at_most=True, detail=detail)


def rows(quick: bool) -> Iterator[Row]:
    yield from _one_cell(quick)
    yield _growth(quick)
