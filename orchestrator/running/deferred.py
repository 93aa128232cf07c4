"""A study with default options: it counts in the driver, and starts workers once they would pay."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable

from ...nodes.runtime.batch import Batch
from ...nodes.runtime.job import Job
from ...numerics.compiling import compile_seconds
from ..cluster.user_code import ship_own_code
from ..errors import InputError, RunError
from ..execution.batch_table import RangeOutcome
from ..execution.executors import BatchExecutor, RangeExecutor
from ..monitoring.status import RunStatus

#: What the private Ray and its workers cost to start, in seconds of a core.
RAY_START_SECONDS = 5.0
_ROUND_SECONDS = 0.25


def workers_would_pay(cores: int, seconds_spent: float, seconds_left: float) -> bool:
    """Whether ``cores`` would save more than their start costs, on the work that is forecast to be left.

    A search cannot be forecast, so work that has gone on for long is expected to go on for as long again.

    >>> workers_would_pay(2, 1, 8), workers_would_pay(16, 1, 8), workers_would_pay(2, 11, 0)
    (False, True, True)
    """
    return max(seconds_spent, seconds_left) * (1 - 1 / cores) > RAY_START_SECONDS


class DeferredWorkers:
    """Runs batches ``inline`` until the workers of ``start_workers`` are ready, and then on those.

    ``bring_up_workers`` decides when, and must be running beside the study.
    """

    def __init__(
        self,
        inline: BatchExecutor,
        start_workers: Callable[[Job], Awaitable[RangeExecutor]],
        cores: int,
        status: RunStatus,
    ) -> None:
        self.name = inline.name
        self._inline = inline
        self._start_workers = start_workers
        self._cores = cores
        self._status = status
        self._workers: RangeExecutor | None = None
        self._shipped: set[Job] = set()
        self._job_in_hand: Job | None = None

    @property
    def window(self) -> int:
        return (self._workers or self._inline).window

    async def bring_up_workers(self) -> None:
        """Wait until workers would pay, and start them. The driver goes on counting meanwhile."""
        job = await self._job_that_workers_would_pay_for()
        try:
            workers = await self._start_workers(job)
            await self._ship(job, workers)
        except Exception as error:
            cause = error if isinstance(error, InputError | RunError) else repr(error)
            logging.getLogger("cochannel.cluster").warning("warning: the study goes on inline: %s", cause)
        else:
            self._workers = workers
            self.name = workers.name
        self._status.activity = "running"

    async def prepare(self, job: Job) -> None:
        if not self._workers:
            await self._inline.prepare(job)

    async def run_range(self, job: Job, first: int, count: int) -> RangeOutcome:
        if self._workers:
            await self._ship(job, self._workers)
            return await self._workers.run_range(job, first, count)
        self._job_in_hand = job
        try:
            return RangeOutcome.of([await self._inline.run(job, Batch(first))])
        finally:
            self._job_in_hand = None

    def release(self, job: Job) -> None:
        self._shipped.discard(job)
        if self._workers:
            self._workers.release(job)

    def close(self) -> None:
        """Both executors are closed by whoever started them."""

    async def _job_that_workers_would_pay_for(self) -> Job:
        """It looks by the clock, as one batch may take minutes. Workers would not shorten a compilation."""
        seconds_spent = 0.0
        while True:
            before = time.monotonic() - compile_seconds()
            await asyncio.sleep(_ROUND_SECONDS)
            if self._job_in_hand:
                seconds_spent += time.monotonic() - compile_seconds() - before
                if workers_would_pay(self._cores, seconds_spent, self._status.points.core_seconds_left()):
                    return self._job_in_hand

    async def _ship(self, job: Job, workers: RangeExecutor) -> None:
        if job not in self._shipped:
            ship_own_code(job.network)
            await workers.prepare(job)
            self._shipped.add(job)
