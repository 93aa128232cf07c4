"""A point's batches in flight: sent in ranges that suit the workers, and handed back in index order."""

import asyncio
import math
from collections import deque
from typing import NamedTuple

from ..execution.batch_table import BatchTable, RangeOutcome
from ..execution.ranges import range_size
from ..scenario.timeline import Timeline
from .session import Session


class _Request(NamedTuple):
    first: int
    size: int
    task: asyncio.Task[RangeOutcome]


class Pipeline:
    """The batches of ``timeline`` from index ``first`` on. Call ``fill`` before each ``next_table``."""

    def __init__(self, session: Session, timeline: Timeline, first: int) -> None:
        self.batch_seconds: float | None = None  #: what a batch has taken lately
        self._session = session
        self._timeline = timeline
        self._unsent = first
        self._requests: deque[_Request] = deque()
        self._put_back: BatchTable | None = None
        self._batches_timed = 0

    @property
    def has_timed_batches(self) -> bool:
        """Whether ``batch_seconds`` rests on more than the first batch, which may have had to compile."""
        return self._batches_timed > 1

    def fill(self, horizon: int, share: int) -> None:
        """Have up to ``share`` calls in flight, for the batches below the index ``horizon``."""
        while len(self._requests) < share and self._unsent < horizon:
            oldest = self._requests[0].first if self._requests else self._unsent
            size = self._size(math.ceil((horizon - oldest) / share))
            request = self._send(self._unsent, min(size, horizon - self._unsent))
            self._requests.append(request)
            self._unsent += request.size

    async def next_table(self) -> BatchTable:
        """The batches that follow those handed back so far. It raises what the first of them raised."""
        if table := self._put_back:
            self._put_back = None
            return table
        request = self._requests.popleft()
        outcome = await request.task
        self._session.status.add(outcome)
        self._time(outcome)
        if len(outcome.table) < request.size:
            self._send_again(request.first + len(outcome.table), request.first + request.size)
        return outcome.table

    def put_back(self, table: BatchTable) -> None:
        """Keep the rows of the latest table that were not counted, for the next ``next_table``."""
        self._put_back = table

    async def close(self) -> None:
        """Drop what is in flight."""
        tasks = [request.task for request in self._requests]
        self._requests.clear()
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    def _size(self, even_share: int) -> int:
        if self._session.takes_ranges and self.batch_seconds is not None:
            return range_size(even_share, self.batch_seconds)
        return 1

    def _send(self, first: int, count: int) -> _Request:
        """A range ends early at a timed event, since it has one network."""
        for phase in self._timeline.phases:
            if first < phase.first_batch < first + count:
                count = phase.first_batch - first
        job = self._timeline.at(first).job
        task = asyncio.create_task(self._session.run_range(job, first, count))
        task.add_done_callback(_look_at_failure)
        return _Request(first, count, task)

    def _send_again(self, first: int, end: int) -> None:
        """The rest of a range that came back short. It is the next to be counted."""
        requests = []
        while first < end:
            requests.append(self._send(first, min(end - first, self._size(end - first))))
            first += requests[-1].size
        self._requests.extendleft(reversed(requests))

    def _time(self, outcome: RangeOutcome) -> None:
        seconds = outcome.batch_seconds
        if self.batch_seconds:  # a new worker's first batch is slow, and says little about the next
            seconds = min(seconds, 2 * self.batch_seconds)
        self.batch_seconds = seconds
        self._batches_timed += len(outcome.table)


def _look_at_failure(task: asyncio.Task[RangeOutcome]) -> None:
    """Only the first failure in index order is raised. asyncio would print those that nobody looked at."""
    if not task.cancelled():
        task.exception()
