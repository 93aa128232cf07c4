"""A study's workers: how throughput grows with them, what the driver costs, and memory over time."""

import tempfile
import time
from collections.abc import Iterator
from multiprocessing import get_context

from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator import Scenario
from cochannel.orchestrator.execution.process import prepare_process
from cochannel.orchestrator.running.session import Session
from cochannel.orchestrator.scenario import build
from cochannel.orchestrator.studies.study import Study

from .harness import Row
from .on_ray import private_ray, session, timed, watch_memory

AXES = {"users": [330, 340, 350, 360]}


def _sweep(opened: Session, bits: float) -> tuple[float, float]:
    """Bits a second, and the driver's share of a core, with a journal being written."""
    with tempfile.TemporaryDirectory() as folder:
        wall, cpu = time.monotonic(), time.process_time()
        results = Study(opened, Scenario.load("fh-mfsk").with_stop(bits=bits), folder).sweep(AXES)
        wall, cpu = time.monotonic() - wall, time.process_time() - cpu
    return sum(result.bits for result in results) / wall, cpu / wall


def _bare_rate(bits: float) -> float:
    """Bits a second of one process that only runs batches."""
    prepare_process()
    job, done = build(Scenario.load("fh-mfsk")), 0
    job.run(Batch(0))
    start = time.monotonic()
    while done < bits:
        done += job.run(Batch(done)).counts.bits.units
    return done / (time.monotonic() - start)


def _bare(processes: int, bits: float) -> float:
    """The same without Ray or a driver: cores that share a cache or a clock slow each other down."""
    with get_context("spawn").Pool(processes) as pool:
        return sum(pool.map(_bare_rate, [bits] * processes))


def rows(quick: bool) -> Iterator[Row]:
    bits, best = 2 if quick else 1.5e8, {1: (0.0, 0.0), 2: (0.0, 0.0)}
    bare = dict.fromkeys(best, 0.0)
    with private_ray():
        # Idle workers cost a little too, so only one size of pool is alive at a time.
        for workers in (1, 2) * (1 if quick else 3):
            with session(study=True, workers=workers) as opened:
                timed(opened, Scenario.load("fh-mfsk"), 0.01 if quick else 2)
                best[workers] = max(best[workers], _sweep(opened, bits * workers))
            if not quick:
                bare[workers] = max(bare[workers], _bare(workers, bits * len(AXES["users"])))
        (one, _), (two, driver) = best.values()
        detail = f"{two / 1e6:.0f} against {one / 1e6:.0f} Mbit/s, on a sweep of `fh-mfsk`"
        yield Row("A study on 2 workers", "1 worker", two / one, 1.9, detail=detail)
        if not quick:
            detail = f"{bare[2] / 1e6:.0f} against {bare[1] / 1e6:.0f} Mbit/s: what this machine allows"
            yield Row("2 bare processes", "1", bare[2] / bare[1], detail=detail)
        yield Row("The study's driver", "one core", 100 * driver, 10, "%", at_most=True)
        peaks = []
        with session(study=True, workers=1 if quick else 2) as opened:
            for length in (0.5, 5):
                with watch_memory() as samples:
                    _sweep(opened, bits * length)
                peaks.append(max(samples) / 2**20)
    detail = f"{peaks[1]:.0f} against {peaks[0]:.0f} MiB, all processes"
    yield Row("Memory of a study ten times as long", "the short one", peaks[1] / peaks[0], detail=detail)
