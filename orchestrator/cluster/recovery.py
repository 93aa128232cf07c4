"""Trying a batch again after a fault. A batch is a pure function, so only one try's answers are ever used."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from typing import TypeVar

from ...nodes.runtime.job import Job
from ..errors import BatchLost
from ..monitoring.status import RunStatus
from .attempt import Attempt, Fault
from .pool import Pool

Value = TypeVar("Value")
MAX_TRIES = 6
#: Later tries go one at a time, so that a batch which kills its actor does not take others' tries with it.
SHARED_TRIES = 2


class Retries:
    def __init__(self, pool: Pool, status: RunStatus) -> None:
        self._pool, self._status, self._alone = pool, status, asyncio.Lock()

    async def run(self, job: Job, batch: int | None, work: Callable[[Attempt], Awaitable[Value]]) -> Value:
        """What ``work`` returns from its first try without a fault. With no ``batch``, it is a load."""
        stalls, last = 0, None
        for number in range(MAX_TRIES):
            async with self._alone if number >= SHARED_TRIES else contextlib.nullcontext():
                await self._pool.ready(after_fault=number > 0)
                self._status.batch_retries += number > 0 and batch is not None
                try:
                    with self._pool.watching(Attempt(job, stalls)) as attempt:
                        return await work(attempt)
                except Fault as fault:
                    stalls, last = stalls + fault.stall, fault
        what = "starting the actors" if batch is None else f"batch {batch}"
        raise BatchLost(f"{what} met a fault in each of {MAX_TRIES} tries; in the last, {last}")
