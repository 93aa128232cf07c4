"""A study's workers: their throughput against bare processes, and memory over time."""

import statistics
import tempfile
import time
from collections.abc import Iterator
from multiprocessing import get_context
from typing import NamedTuple

from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator import Scenario
from cochannel.orchestrator.execution.process import prepare_process
from cochannel.orchestrator.running.session import Session
from cochannel.orchestrator.scenario import build
from cochannel.orchestrator.studies.study import Study

from .harness import Row
from .on_ray import cpu_seconds, private_ray, session, timed, watch_memory

AXES = {"users": [330, 340, 350, 360]}
WORKERS = 2


class Speed(NamedTuple):
    by_the_clock: float  #: bits a second
    by_cpu_time: float  #: bits for each CPU second of every process that takes part


def _sweep(opened: Session, bits: float) -> Speed:
    """With a journal being written. The CPU time includes the driver's and Ray's."""
    with tempfile.TemporaryDirectory() as folder:
        wall = time.monotonic()
        cpu = cpu_seconds()
        results = Study(opened, Scenario.load("fh-mfsk").with_stop(bits=bits), folder).sweep(AXES)
        total = sum(result.bits for result in results)
        return Speed(total / (time.monotonic() - wall), total / (cpu_seconds() - cpu))


def _bare_process(bits: float) -> Speed:
    """One process that only runs the sweep's batches."""
    prepare_process()
    jobs = [build(Scenario.load("fh-mfsk", {"users": users})) for users in AXES["users"]]
    jobs[0].run(Batch(0))
    wall = time.monotonic()
    cpu = time.process_time()
    total = 0
    for job in jobs:
        end = total + bits
        while total < end:
            total += job.run(Batch(total)).counts.bits.units
    return Speed(total / (time.monotonic() - wall), total / (time.process_time() - cpu))


def _bare(bits: float) -> Speed:
    """Two of them side by side, since cores that share a cache or a clock slow each other down."""
    with get_context("spawn").Pool(WORKERS) as pool:
        speeds = pool.map(_bare_process, [bits / WORKERS] * WORKERS)
    by_cpu_time = statistics.harmonic_mean([speed.by_cpu_time for speed in speeds])
    return Speed(sum(speed.by_the_clock for speed in speeds), by_cpu_time)


def rows(quick: bool) -> Iterator[Row]:
    bits = 10 if quick else 6e8
    ours = []
    bare = []
    peaks = []
    with private_ray(), session(study=True, workers=WORKERS) as opened:
        timed(opened, Scenario.load("fh-mfsk"), 0.01 if quick else 2)
        for _ in range(1 if quick else 3):
            ours.append(_sweep(opened, bits))
            bare.append(_bare(bits))
        for length in (0.1, 1):
            with watch_memory() as samples:
                _sweep(opened, bits * length)
            peaks.append(max(samples) / 2**20)
    for field, how in (("by_the_clock", "by the clock"), ("by_cpu_time", "by CPU time")):
        best = max(getattr(speed, field) for speed in ours)
        best_bare = max(getattr(speed, field) for speed in bare)
        detail = f"{best / 1e6:.0f} against {best_bare / 1e6:.0f} Mbit/s, on a sweep of `fh-mfsk`"
        yield Row(f"A study on 2 workers, {how}", "2 bare processes", best / best_bare, 0.95, detail=detail)
    detail = f"{peaks[1]:.0f} against {peaks[0]:.0f} MiB, all processes"
    yield Row("Memory of a study ten times as long", "the short one", peaks[1] / peaks[0], detail=detail)
