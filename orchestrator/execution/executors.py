"""What the driver needs of a placement, and the one that needs no Ray."""

import asyncio
import contextlib
import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any, Protocol, TypeVar

from ...nodes.runtime.batch import Batch
from ...nodes.runtime.job import Job, Outcome
from .batch_table import RangeOutcome
from .process import prepare_process

Value = TypeVar("Value")


class Executor(Protocol):
    """A placement at work. All its methods but ``close`` are called on the driver's loop."""

    name: str  #: the placement, as results give it

    @property
    def window(self) -> int:
        """How many calls should be in flight."""
        ...

    async def prepare(self, job: Job) -> None:
        """Start what ``job`` needs. The time this takes is not run time."""
        ...

    def release(self, job: Job) -> None:
        """Forget a job whose batches are all done. It may be prepared again."""
        ...

    def close(self) -> None:
        """End whatever it has started."""
        ...


class BatchExecutor(Executor, Protocol):
    """One that takes a batch at a time."""

    async def run(self, job: Job, batch: Batch) -> Outcome:
        """Run one batch of a prepared job."""
        ...


class RangeExecutor(Executor, Protocol):
    """One that takes many consecutive batches in a call."""

    async def run_range(self, job: Job, first: int, count: int) -> RangeOutcome:
        """Run up to ``count`` batches from index ``first`` on. It returns at least one, or raises."""
        ...


class Background:
    """Blocking calls, one after another, in a thread that an interrupted process need not wait for."""

    def __init__(self) -> None:
        self._calls: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        self._closed = False
        self._thread = threading.Thread(target=self._serve, name="cochannel-work", daemon=True)
        self._thread.start()

    def submit(self, function: Callable[[], Value]) -> Future[Value]:
        """Queue ``function``, without waiting for it."""
        future: Future[Value] = Future()
        self._calls.put((future, function))
        return future

    async def call(self, function: Callable[[], Value]) -> Value:
        """What ``function`` returns, without blocking the loop meanwhile."""
        return await asyncio.wrap_future(self.submit(function))

    def close(self, wait_seconds: float = 0.0) -> None:
        """Calls that have not begun after ``wait_seconds`` are dropped."""
        self._calls.put(None)
        self._thread.join(wait_seconds)
        self._closed = True

    def _serve(self) -> None:
        for future, function in iter(self._calls.get, None):
            if self._closed:
                future.cancel()
            elif future.set_running_or_notify_cancel():
                try:
                    future.set_result(function())
                except BaseException as error:
                    with contextlib.suppress(RuntimeError):
                        future.set_exception(error)


class InlineExecutor:
    """``inline``: whole batches in the thread ``background`` of the driver's own process."""

    name = "inline"
    window = 1

    def __init__(self, background: Background) -> None:
        self._background = background

    async def prepare(self, job: Job) -> None:
        await self._background.call(prepare_process)

    async def run(self, job: Job, batch: Batch) -> Outcome:
        return await self._background.call(lambda: job.run(batch))

    def release(self, job: Job) -> None:
        return None

    def close(self) -> None:
        return None
