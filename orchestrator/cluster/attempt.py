"""One try at a batch, and the faults that end it."""

import asyncio
import contextlib
from concurrent.futures import Future
from typing import Any, Protocol, TypeVar

from ray import exceptions

from ...nodes.runtime.job import Job
from ...nodes.runtime.step_runner import NodeError
from ..errors import RunError
from .host import last_line

Value = TypeVar("Value")
_ACTOR_GONE = (
    exceptions.RayActorError,
    exceptions.ActorUnschedulableError,
    exceptions.OutOfMemoryError,
    exceptions.NodeDiedError,
    exceptions.WorkerCrashedError,
)


class Answerer(Protocol):
    """What an attempt needs of an actor."""

    def answered(self, job: Job) -> None: ...

    def retire(self, reason: str, *, stall: bool = False) -> None: ...


class Fault(Exception):
    """Something that another try may get past."""

    def __init__(self, text: str, *, stall: bool = False) -> None:
        super().__init__(text)
        self.stall = stall


class Attempt:
    """One try at some work on ``job``, after ``number`` earlier ones, of which ``stalls`` stalled.

    It fails as soon as any of its ``actors`` is lost, whichever it is waiting for.
    """

    def __init__(self, job: Job, number: int, stalls: int) -> None:
        self.job = job
        self.number = number
        self.stalls = stalls
        self.actors: set[Answerer] = set()
        self.awaited: Answerer | None = None
        self._failure: Exception | None = None
        self._woken = asyncio.Event()

    def fail(self, failure: Exception) -> None:
        """Make ``answer`` raise ``failure``, unless an earlier one came first."""
        self._failure = self._failure or failure
        self._woken.set()

    async def answer(self, actor: Answerer, call: Future[Value]) -> Value:
        """The result of ``call`` to ``actor``. It raises a Fault if another try may do better.

        Await calls in the order of their steps: an actor that is awaited then has all that it needs.
        """
        if not call.done() and not self._failure:
            loop = asyncio.get_running_loop()
            woken = asyncio.Event()
            self._woken = woken

            def wake(_: object) -> None:
                with contextlib.suppress(RuntimeError):  # the session has ended
                    loop.call_soon_threadsafe(woken.set)

            call.add_done_callback(wake)
            self.awaited = actor
            try:
                await woken.wait()
            finally:
                self.awaited = None
        if not self._failure and (error := call.exception()):
            self._failure = _translated(error, actor)
        if self._failure:
            raise self._failure
        actor.answered(self.job)
        return call.result()


def _translated(error: BaseException, actor: Answerer) -> Exception:
    cause: Any = error.cause if isinstance(error, exceptions.RayTaskError) else None
    if isinstance(cause or error, NodeError):
        return NodeError(*(cause or error).args)
    if isinstance(cause or error, exceptions.ObjectLostError) or isinstance(cause, _ACTOR_GONE):
        return Fault(f"the frames for {actor} were lost")
    if cause is None and isinstance(error, _ACTOR_GONE) and not getattr(error, "actor_init_failed", False):
        actor.retire("ran out of memory" if isinstance(error, exceptions.OutOfMemoryError) else "died")
        return Fault(f"{actor} died")
    failure = RunError(f"{actor} failed: {last_line(error)}")
    failure.__cause__ = error
    return failure
