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
    """Gives work on the actors of ``pool`` its tries, and counts the repeats in ``status``."""

    def __init__(self, pool: Pool, status: RunStatus) -> None:
        self._pool = pool
        self._status = status
        self._alone = asyncio.Lock()

    async def run(
        self, job: Job, batch: int | None, work: Callable[[Attempt], Awaitable[Value]], extra_tries: int = 0
    ) -> Value:
        """What ``work`` returns from its first try without a fault. It raises BatchLost if none is.

        ``batch`` is the index that it starts with, or None if it only starts actors.
        """
        stalls = 0
        last_fault = None
        tries = MAX_TRIES + extra_tries
        for number in range(tries):
            async with self._alone if number >= SHARED_TRIES else contextlib.nullcontext():
                await self._pool.ready(after_fault=number > 0)
                if number > 0 and batch is not None:
                    self._status.batch_retries += 1
                try:
                    with self._pool.watching(Attempt(job, number, stalls)) as attempt:
                        return await work(attempt)
                except Fault as fault:
                    last_fault = fault
                    if fault.stall:
                        stalls += 1
        what = "starting the actors" if batch is None else f"batch {batch}"
        raise BatchLost(f"{what} met a fault in each of {tries} tries; in the last, {last_fault}")
