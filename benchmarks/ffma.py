"""The FFMA paper's largest cases, end to end in one process: peak memory and speed; and BMD's pruning."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator.scenario import Scenario, build

from .harness import Row, race

DETECTORS = {
    "tdma": ("bmd", "mpa"),
    "ccma": ("bmd-bmd", "mpa-mpa"),
    "cdma": ("bmd", "mpa"),
    "noma": ("bmd", "mpa"),
}


def _measure(mode: str, detector: str, length: int, bits: int, users: int) -> tuple[float, float]:
    """The process's peak MiB, and bits a CPU second once the first batch is done."""
    keys = {"length": length, "bits": bits, "detector": detector}
    job = build(Scenario.load(f"ffma-{mode}", {"users": users, "ebn0_db": 6, "scheme": keys}))
    job.run(Batch(0))
    start = time.process_time()
    done = sum(job.run(Batch(index)).counts.bits.units for index in (1, 2))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return peak, done / (time.process_time() - start)


def _pruning(name: str, ebn0_db: float, quick: bool) -> Row:
    """Whole batches with ``scheme.list_margin`` at 16, against whole lists."""
    margins = {"whole": None, "pruned": 16}
    jobs = {}
    errors = {}
    for label, margin in margins.items():
        jobs[label] = build(Scenario.load(name, {"ebn0_db": ebn0_db, "scheme.list_margin": margin}))
        errors[label] = sum(
            jobs[label].run(Batch(index)).counts.bits.errors for index in range(1 if quick else 20)
        )
    seconds = race(
        {label: partial(job.run, Batch(0)) for label, job in jobs.items()}, rounds=1 if quick else 3
    )
    return Row(
        f"{name} at {ebn0_db:g} dB, BMD with a list margin of 16",
        "whole lists",
        seconds["whole"] / seconds["pruned"],
        2,
        detail=f"{errors['pruned']} bit errors against {errors['whole']}",
        valid=errors["pruned"] <= errors["whole"],
    )


def rows(quick: bool) -> Iterator[Row]:
    for name, ebn0_db in [("ffma-tdma", 6), ("ffma-tdma", 7.5), ("ffma-noma", 7)][: 1 if quick else None]:
        yield _pruning(name, ebn0_db, quick)
    sizes = [(400, 10, 30)] if quick else [(10_000, 10, 100), (10_000, 100, 63)]
    systems = [(mode, detector) for mode in DETECTORS for detector in DETECTORS[mode]]
    for length, bits, users in sizes:
        for mode, detector in systems[:1] if quick else systems:
            with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as fresh:
                peak, speed = fresh.submit(_measure, mode, detector, length, bits, users).result()
            work = f"FF-{mode.upper()}, {detector}, N = {length}, {users} users of {bits} bits"
            yield Row(
                work, "peak memory", peak, 1024, "MiB", at_most=True, detail=f"{speed:,.0f} bits a CPU second"
            )
