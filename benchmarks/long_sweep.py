"""What a sweep's bookkeeping costs as its points grow, with batches that cost next to nothing."""

import statistics
import tempfile
import time
from collections.abc import Iterator

from cochannel.orchestrator import Scenario, sweep

from .harness import Row


def _cpu_seconds(points: int) -> float:
    """Of a sweep with a run folder and one tiny batch at each point, its table included."""
    scenario = Scenario.load("fh-mfsk", {"users": 2, "scheme.bits_per_word": 4, "batch_trials": 1})
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        str(sweep(scenario, {"seed": range(points)}, bits=1, placement="inline", out=folder))
        return time.process_time() - start


def rows(quick: bool) -> Iterator[Row]:
    few = 4 if quick else 400
    _cpu_seconds(2)  # loads the kernels
    # Runs on both sides of the long one even out a machine whose speed drifts.
    before = [_cpu_seconds(few) for _ in range(3)]
    long = _cpu_seconds(10 * few)
    after = [_cpu_seconds(few) for _ in range(3)]
    short = statistics.mean(before + after)
    detail = f"{long:.1f} against {short:.2f} CPU-s, inline, with a run folder"
    yield Row(
        f"A sweep of {10 * few:,} points", f"one of {few}", long / short, 11, at_most=True, detail=detail
    )
