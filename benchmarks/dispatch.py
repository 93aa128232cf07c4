"""What a study's driver spends on a batch, and how many batches it can keep flowing.

The driver is the real one, with Ray and a journal. Its workers are 1,000 seats that share two real actors,
which answer at once with tables of real batches.
"""

import itertools
import os
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import ray

from cochannel.nodes.runtime.batch import Batch
from cochannel.nodes.runtime.job import Outcome
from cochannel.orchestrator import Scenario
from cochannel.orchestrator.cluster import pool
from cochannel.orchestrator.cluster.host import ACTOR_OPTIONS
from cochannel.orchestrator.execution.batch_table import RangeOutcome
from cochannel.orchestrator.execution.process import prepare_process
from cochannel.orchestrator.running import session as session_module
from cochannel.orchestrator.scenario import build
from cochannel.orchestrator.studies.study import Study

from .harness import Row
from .on_ray import private_ray, session

CORES = 1000
SMALL = {"users": 25, "scheme.bits_per_word": 5, "scheme.chips": 5, "batch_trials": 20}


class Cost(NamedTuple):
    batch_seconds: float  #: a real batch's time
    driver_seconds: float  #: the driver's CPU time for a batch, in all its threads
    batches_a_second: float  #: by the clock
    journal_bytes: float  #: for a batch


def _stand_in(outcomes: Sequence[Outcome], batch_seconds: float) -> Any:
    class StandIn:
        def __init__(self) -> None:
            self._answers: dict[int, RangeOutcome] = {}

        def process_id(self) -> int:
            return os.getpid()

        def run_range(self, key: int, job: bytes | None, kept: list[int], first: int, count: int) -> Any:
            if count not in self._answers:
                answer = RangeOutcome.of(list(itertools.islice(itertools.cycle(outcomes), count)))
                self._answers[count] = replace(answer, batch_seconds=batch_seconds)
            return self._answers[count]

    return ray.remote(**ACTOR_OPTIONS)(StandIn).remote()


def _cost(settings: Mapping[str, Any], batches: int, cores: int, samples: int) -> Cost:
    scenario = Scenario.load("fh-mfsk", settings)
    job = build(scenario)
    outcomes = [job.run(Batch(index)) for index in range(samples)]
    # The quickest, since a batch that Ray's start has slowed would flatter the driver.
    batch_seconds = min(sum(outcome.seconds.values()) for outcome in outcomes)
    # The rule that costs most to check is set too, at a width that is never reached.
    scenario = scenario.with_stop(bits=batches * outcomes[0].counts.bits.units, relative_width=1e-6)
    handles = itertools.cycle([_stand_in(outcomes, batch_seconds) for _ in range(2)])
    with (
        mock.patch.object(pool, "start_process", lambda *_, **__: next(handles)),
        mock.patch.object(session_module, "check_fit"),
        tempfile.TemporaryDirectory() as folder,
        session(study=True, workers=cores) as opened,
    ):
        Study(opened, scenario.with_stop(bits=1), None).sweep({})
        cpu = time.process_time()
        wall = time.monotonic()
        (result,) = Study(opened, scenario, folder).sweep({})
        cpu = time.process_time() - cpu
        wall = time.monotonic() - wall
        size = Path(folder, "journal.jsonl").stat().st_size
    assert result.counts.batches == batches
    return Cost(batch_seconds, cpu / batches, batches / wall, size / batches)


def rows(quick: bool) -> Iterator[Row]:
    prepare_process()
    with private_ray():
        if quick:
            usual = small = _cost(SMALL, 2000, cores=4, samples=5)
        else:
            usual = _cost({}, 3_000_000, CORES, samples=120)  # under three minutes of those cores
            small = _cost(SMALL, 2_000_000, cores=2, samples=4096)
    yield Row(
        f"The driver's CPU time for a default batch of `fh-mfsk`, with {CORES:,} stand-in workers",
        "",
        usual.driver_seconds * 1e6,
        50,
        "µs",
        at_most=True,
        detail=f"the batch takes {usual.batch_seconds * 1e3:.0f} ms, "
        f"and {usual.journal_bytes:.0f} bytes of journal",
    )
    yield Row(
        "The cores that those batches would keep busy",
        "",
        usual.batches_a_second * usual.batch_seconds,
        CORES,
        "cores",
        detail=f"{usual.batches_a_second:,.0f} batches a second by the clock; "
        f"{usual.batch_seconds / usual.driver_seconds:,.0f} cores by the driver's CPU time",
    )
    yield Row(
        "The driver's CPU time for a small batch",
        "the batch's own",
        100 * small.driver_seconds / small.batch_seconds,
        3,
        "%",
        at_most=True,
        detail=f"{small.driver_seconds * 1e6:.1f} against {small.batch_seconds * 1e6:.0f} µs",
    )
