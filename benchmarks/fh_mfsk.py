"""The whole ``fh-mfsk`` scenario, inline, against the same link in vectorised NumPy."""

import itertools
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cochannel.nodes.fh_mfsk.addresses import Addresses
from cochannel.nodes.runtime.batch import Batch
from cochannel.numerics.intervals import Ratio
from cochannel.orchestrator import Scenario
from cochannel.orchestrator.scenario import build

from .harness import Row, race

PLAIN_WORDS = 50


def rows(quick: bool) -> Iterator[Row]:
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from support.plain_fh_mfsk import timor_link

    job = build(Scenario.load("fh-mfsk"))
    rng = np.random.default_rng(1)
    indices = itertools.count()
    patterns = Addresses.algebraic(345, 11, 512).patterns
    assert patterns is not None
    # Chip by chip in memory and as native indices, which is how NumPy looks cells up fastest.
    cells = np.moveaxis((patterns.T[:, :, None] ^ np.arange(512)).astype(np.intp, order="C"), 0, 2)
    counts = []
    errors = []
    rivals = {
        "ours": lambda: counts.append(job.run(Batch(next(indices))).counts.bits),
        "plain": lambda: errors.extend(timor_link(cells, 345, PLAIN_WORDS, rng)),
    }
    rivals["ours"]()
    seconds = race(rivals, *((1, 0) if quick else (5, 1.0)))
    ours = sum(counts, Ratio())
    plain = Ratio.of(errors, [345 * 9] * len(errors))
    speed = counts[0].units / seconds["ours"]
    plain_speed = PLAIN_WORDS * 345 * 9 / seconds["plain"]
    rates = f"BER {ours.rate:.1e} and {plain.rate:.1e}"
    yield Row(
        "Whole `fh-mfsk`, inline",
        "our own NumPy",
        speed / plain_speed,
        120,
        detail=f"{speed / 1e6:.0f} against {plain_speed / 1e6:.2f} Mbit/s; {rates}",
        valid=ours.interval(0.999)[0] <= plain.interval(0.999)[1],
    )
