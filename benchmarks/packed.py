"""``packed`` on 2 cores, against the ceiling set by inline compute plus bare Ray transfers."""

import itertools
import time
from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator import Scenario
from cochannel.orchestrator.scenario import build

from .harness import Row, race
from .on_ray import bit_rate, cpu_seconds, private_ray, session, timed

CORES = 2
#: Each scenario, and whether it should keep up with the clock.
SCENARIOS = {"fh-mfsk": True, "ffma-tdma": False, "csdma-uplink": True}


def _transfer_seconds(sent: int, heard: int, batches: int) -> float:
    """CPU seconds that three actors with no work of their own spend on moving one batch's bytes."""
    import ray

    class Hop:
        def __init__(self, size: int) -> None:
            self.body = np.ones(size, np.uint8)

        def forward(self, *_: object) -> object:
            return self.body

    remote: Any = ray.remote(Hop)
    hops = [remote.options(num_cpus=0, enable_task_events=False).remote(size) for size in (sent, heard, 0)]

    def move(count: int) -> None:
        flying: deque[Any] = deque()
        for _ in range(count):
            flying.append(hops[2].forward.remote(hops[1].forward.remote(hops[0].forward.remote())))
            if len(flying) == 3 * CORES:
                ray.get(flying.popleft())
        ray.get(list(flying))

    move(batches // 4)
    start = cpu_seconds()
    move(batches)
    seconds = (cpu_seconds() - start) / batches
    for hop in hops:
        ray.kill(hop)
    return seconds


def _measure(name: str, real_time: bool, quick: bool) -> Iterator[Row]:
    scenario = Scenario.load(name)
    indices = itertools.count(1)
    job = build(scenario)
    first = job.run(Batch(0))
    bits = first.counts.bits.units
    sent = first.frame_bytes["transmit"]
    heard = first.frame_bytes["channel"]
    inline = race({"inline": lambda: job.run(Batch(next(indices)))}, *((1, 0) if quick else (3, 1)))["inline"]
    transfer = _transfer_seconds(sent, heard, 4 if quick else 300)
    with session(placement="packed", workers=1 if quick else CORES) as opened:
        timed(opened, scenario, 0.01 if quick else 3)
        start = time.process_time()
        runs = [timed(opened, scenario, seconds) for seconds in ((0.01,) if quick else (6, 6))]
        driver = (time.process_time() - start) / sum(run.counts.batches for run in runs)
    best = max(runs, key=bit_rate)
    speed = bit_rate(best)
    ceiling = CORES * bits / (inline + transfer)
    detail = (
        f"{speed / 1e6:.3g} Mbit/s, {speed * inline / bits:.2f} times inline; "
        f"a batch is {inline * 1e3:.0f} ms of compute, {driver * 1e3:.1f} ms of the driver, "
        f"and {transfer * 1e3:.0f} ms to move {sent / 2**20:.2g} + {heard / 2**20:.2g} MiB"
    )
    yield Row(f"`{name}`, packed", "the ceiling", speed / ceiling, 0.7, "of it", detail=detail)
    if real_time:
        detail = f"{scenario['users']} users; {job.network.air_seconds / inline:.2f} inline on one core"
        pace = best.air_seconds / best.run_seconds
        yield Row(f"`{name}`, packed: air time", "wall time", pace, 1, detail=detail)


def rows(quick: bool) -> Iterator[Row]:
    with private_ray():
        for name, real_time in list(SCENARIOS.items())[: 1 if quick else None]:
            yield from _measure(name, real_time, quick)
