"""Majority logic on the 11,010,027-chip composite code: time, memory and growth with length."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from cochannel.coding.acquisition import CompositePreamble
from cochannel.numerics.streams import Stream

from .harness import Row, race


def _decode(longest: int) -> tuple[int, int, float, float, float]:
    """n, t, CPU seconds with and without building the tables, and the process's peak MiB."""
    random = Stream.from_seed(1)
    start = time.process_time()
    preamble = CompositePreamble([3, 7, longest])
    n = preamble.n
    t = preamble.code.t
    phase = 7_654_321 % n
    heard = np.roll(preamble.chips, -phase) ^ (np.arange(n) * 2_654_435_761 % n < t)

    def decode() -> None:
        if (found := preamble.phase_by_majority(heard, random=random)) != phase:
            raise RuntimeError(f"{t} errors in {n} chips gave phase {found}, not {phase}")

    decode()
    cold = time.process_time() - start
    warm = race({"decode": decode})["decode"]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return n, t, cold, warm, peak


def rows(quick: bool) -> Iterator[Row]:
    lengths = (31, 127) if quick else (8191, 524287)
    # A process of its own keeps other benchmarks out of the peak memory. Spawning would inherit their peak.
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        (short, _, _, short_seconds, _), (n, t, cold, seconds, peak) = pool.map(_decode, lengths)
    work = f"Composite code, {t:,} errors in {n:,} chips"
    yield Row(work, "CPU time", seconds, unit="s", detail=f"{cold:.2f} s with its tables and the test word")
    yield Row(work, "peak memory", peak, 1024, "MiB", at_most=True, detail="the whole process")
    each = seconds / n * 1e9
    short_each = short_seconds / short * 1e9
    detail = f"{each:.0f} ns a chip, against {short_each:.0f} at 1/{n / short:.0f} of the length"
    yield Row(
        work, f"time a chip, over that at {short:,} chips", each / short_each, 2, at_most=True, detail=detail
    )
