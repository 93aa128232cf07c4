"""Sending a study's short batches to a worker several at a time, since each Ray call costs milliseconds."""

import asyncio
import contextlib
from concurrent.futures import Future
from typing import Any

from ...nodes.runtime.batch import Batch
from ...nodes.runtime.job import Outcome

#: One call to work on, and one to start as soon as that ends.
CALLS_IN_FLIGHT = 2
#: Time for the batches that follow from one answer to arrive, so that they leave together.
_GATHERING_SECONDS = 0.005


class Bundler:
    """The calls to one worker. Each batch has a future of its own, as if it had been sent alone."""

    def __init__(self, handle: Any) -> None:
        self._handle, self._loop, self._calls = handle, asyncio.get_running_loop(), 0
        self._waiting: list[tuple[int, Batch, Future[Outcome]]] = []
        self._departure: asyncio.Handle | None = None

    def submit(self, key: int, batch: Batch) -> Future[Outcome]:
        self._waiting.append((key, batch, future := Future()))
        self._schedule()
        return future

    def close(self) -> None:
        self._waiting.clear()

    def _schedule(self) -> None:
        if self._waiting and self._calls < CALLS_IN_FLIGHT and not self._departure:
            self._departure = self._loop.call_later(_GATHERING_SECONDS if self._calls else 0, self._send)

    def _send(self) -> None:
        bundle, self._waiting, self._departure = self._waiting, [], None
        if not bundle:
            return

        def returned(call: Future[Any]) -> None:
            with contextlib.suppress(RuntimeError):  # the session has ended
                self._loop.call_soon_threadsafe(self._share_out, call, [item[2] for item in bundle])

        self._calls += 1
        self._handle.run.remote([item[:2] for item in bundle]).future().add_done_callback(returned)

    def _share_out(self, call: Future[Any], futures: list[Future[Outcome]]) -> None:
        self._calls -= 1
        answers: list[Any] = [call.exception()] * len(futures) if call.exception() else call.result()
        for future, answer in zip(futures, answers, strict=True):
            if isinstance(answer, BaseException):
                future.set_exception(answer)
            else:
                future.set_result(answer)
        self._schedule()
