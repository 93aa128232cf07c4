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
from .process import prepare_process

Value = TypeVar("Value")


class Executor(Protocol):
    name: str  #: the placement, as results give it

    @property
    def window(self) -> int:
        """How many batches should be in flight."""
        ...

    async def prepare(self, job: Job) -> None:
        """Start what ``job`` needs. The time this takes is not run time."""
        ...

    async def run(self, job: Job, batch: Batch) -> Outcome: ...

    def release(self, job: Job) -> None:
        """Forget a job whose batches are all done. It may be prepared again."""
        ...

    def close(self) -> None: ...


class Background:
    """Blocking calls, one after another, in a thread that an interrupted process need not wait for."""

    def __init__(self) -> None:
        self._calls: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        self._closed = False
        self._thread = threading.Thread(target=self._serve, name="cochannel-work", daemon=True)
        self._thread.start()

    def submit(self, function: Callable[[], Value]) -> Future[Value]:
        future: Future[Value] = Future()
        self._calls.put((future, function))
        return future

    async def call(self, function: Callable[[], Value]) -> Value:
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
    name = "inline"
    window = 1

    def __init__(self) -> None:
        self._background = Background()

    async def prepare(self, job: Job) -> None:
        await self._background.call(prepare_process)

    async def run(self, job: Job, batch: Batch) -> Outcome:
        return await self._background.call(lambda: job.run(batch))

    def release(self, job: Job) -> None:
        return None

    def close(self) -> None:
        self._background.close()
