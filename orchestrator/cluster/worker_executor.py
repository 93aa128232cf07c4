"""The placement of studies: each worker runs ranges of whole batches, so no frame crosses Ray."""

import asyncio
import contextlib
import math
import time
from collections import deque
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any

from ray import cloudpickle

from ...nodes.runtime.job import Job
from ..execution.batch_table import RangeOutcome
from ..execution.placement import room_for_actors
from ..monitoring.status import RunStatus
from .attempt import Attempt
from .host import Host
from .pool import Actor, Pool
from .recovery import SHARED_TRIES, Retries

#: One call to work on, and one to start as soon as that ends.
CALLS_IN_FLIGHT = 2
#: A study asks for a core for each so many seconds of work that it has left.
SECONDS_FOR_A_CORE = 5.0
#: A worker that has had nothing to do for this long is let go, if the work left does not need it.
IDLE_SECONDS = 5.0
#: A worker keeps the networks that it used last.
JOBS_KEPT = 4
_STARTING_ROUND_SECONDS = 0.05


@dataclass(eq=False)
class _Worker:
    actor: Actor
    calls: int = 0
    is_ready: bool = False
    is_leaving: bool = False  #: it takes no more calls
    idle_since: float = 0.0
    keys: dict[int, None] = field(default_factory=dict)  #: of the jobs that it holds, the latest last


class WorkerExecutor:
    """On the private Ray it has ``workers`` workers, or one for each core.

    On a cluster it has one for each core that it holds, and asks for as many as the work left can fill,
    up to ``workers``.
    """

    name = "workers"

    def __init__(self, workers: int | None, pool: Pool, status: RunStatus) -> None:
        self._most_workers = workers
        self._pool = pool
        self._status = status
        self._retries = Retries(pool, status)
        self._workers: list[_Worker] = []
        self._ready = 0
        self._has_started = False
        #: The workers that can take a call, by the number of calls that they have.
        self._free: list[dict[_Worker, None]] = [{} for _ in range(CALLS_IN_FLIGHT)]
        self._queue: deque[asyncio.Future[_Worker]] = deque()
        self._pickled: dict[Job, bytes] = {}
        pool.after_each_round = self._tend

    @property
    def window(self) -> int:
        return CALLS_IN_FLIGHT * self._ready + 1

    async def prepare(self, job: Job) -> None:
        while not self._has_started:
            self._pool.greet()
            self._tend()
            self._pool.check()
            self._has_started = 0 < self._ready == len(self._workers)
            if not self._has_started:
                await asyncio.sleep(_STARTING_ROUND_SECONDS)
        if job not in self._pickled:
            self._pickled[job] = cloudpickle.dumps(job)  # pyright: ignore[reportPrivateImportUsage]

    async def run_range(self, job: Job, first: int, count: int) -> RangeOutcome:
        async def work(attempt: Attempt) -> RangeOutcome:
            # Halving a range that keeps failing finds the batch at fault.
            halvings = max(0, attempt.number + 1 - SHARED_TRIES)
            return await self._run(attempt, first, math.ceil(count / 2**halvings))

        return await self._retries.run(job, first, work, extra_tries=(count - 1).bit_length())

    def release(self, job: Job) -> None:
        self._pickled.pop(job, None)
        self._pool.release(job)

    def close(self) -> None:
        self._pool.close()

    async def _run(self, attempt: Attempt, first: int, count: int) -> RangeOutcome:
        worker = await self._take_worker()
        call = None
        try:
            attempt.actors.add(worker.actor)
            call = self._send(worker, attempt.job, first, count)
            outcome = await attempt.answer(worker.actor, call)
        finally:
            self._end_call_when_done(worker, call)
        worker.actor.warm.add(attempt.job)
        return outcome

    def _send(self, worker: _Worker, job: Job, first: int, count: int) -> Future[RangeOutcome]:
        """A worker takes its calls in order, so the driver knows which jobs it holds."""
        key = self._pool.key(job)
        pickled = None if key in worker.keys else self._pickled[job]
        worker.keys.pop(key, None)
        worker.keys[key] = None
        if len(worker.keys) > JOBS_KEPT:
            del worker.keys[next(iter(worker.keys))]
        return worker.actor.handle.run_range.remote(key, pickled, list(worker.keys), first, count).future()

    async def _take_worker(self) -> _Worker:
        """The least busy one, first come first served."""
        turn: asyncio.Future[_Worker] = asyncio.get_running_loop().create_future()
        self._queue.append(turn)
        self._serve_queue()
        try:
            return await turn
        except asyncio.CancelledError:
            if turn.done() and not turn.cancelled() and not turn.exception():
                self._end_call(turn.result())
            raise

    def _serve_queue(self) -> None:
        while self._queue and (least_busy := next(filter(None, self._free), None)):
            turn = self._queue.popleft()
            if not turn.cancelled():
                worker = next(reversed(least_busy))
                self._set_calls(worker, worker.calls + 1)
                turn.set_result(worker)

    def _end_call_when_done(self, worker: _Worker, call: Future[Any] | None) -> None:
        """A range that is no longer wanted still keeps its worker busy."""
        if call is None or call.done():
            self._end_call(worker)
            return
        loop = asyncio.get_running_loop()

        def end(_: object) -> None:
            with contextlib.suppress(RuntimeError):  # the session has ended
                loop.call_soon_threadsafe(self._end_call, worker)

        call.add_done_callback(end)

    def _end_call(self, worker: _Worker) -> None:
        worker.idle_since = time.monotonic()
        self._set_calls(worker, worker.calls - 1)
        self._serve_queue()

    def _set_calls(self, worker: _Worker, calls: int) -> None:
        for workers in self._free:
            workers.pop(worker, None)
        worker.calls = calls
        if calls < CALLS_IN_FLIGHT and not worker.is_leaving and self._pool.has(worker.actor):
            self._free[calls][worker] = None

    def _tend(self) -> None:
        """Follow the cores: take in new workers, let spare ones go, and start those that are missing."""
        if self._pool.failure:
            while self._queue:
                if not (turn := self._queue.popleft()).cancelled():
                    turn.set_exception(self._pool.failure)
            return
        if self._pool.hosts.is_shared:
            self._fit_to_the_work()
        for worker in self._workers:
            self._tend_worker(worker)
        self._workers = [worker for worker in self._workers if self._pool.has(worker.actor)]
        self._ready = sum(worker.is_ready and not worker.is_leaving for worker in self._workers)
        for host in self._pool.hosts.usable:
            for _ in range(self._room_on(host) - host.seated["worker"]):
                self._workers.append(_Worker(self._pool.start_worker(host)))
        self._serve_queue()

    def _tend_worker(self, worker: _Worker) -> None:
        if not self._pool.has(worker.actor):
            self._set_calls(worker, worker.calls)
        elif worker.is_leaving and not worker.calls:
            self._pool.let_go(worker.actor)
            self._pool.hosts.give_back(worker.actor.host)
        elif worker.actor.pid and not worker.is_ready:
            worker.is_ready = True
            worker.idle_since = time.monotonic()
            self._set_calls(worker, 0)

    def _room_on(self, host: Host) -> int:
        if self._most_workers and not self._pool.hosts.is_shared:
            return self._most_workers
        return min(host.cores, max(1, room_for_actors(host.cores, host.memory)))

    def _fit_to_the_work(self) -> None:
        hosts = self._pool.hosts
        fillable = max(1, math.ceil(self._status.points.core_seconds_left() / SECONDS_FOR_A_CORE))
        hosts.wanted_cores = min(fillable, self._most_workers or fillable)
        staying = [worker for worker in self._workers if not worker.is_leaving]
        to_hand_over = hosts.surplus_cores - (len(self._workers) - len(staying))
        spare = len(staying) - hosts.wanted_cores
        idle_before = time.monotonic() - IDLE_SECONDS
        # The hosts with fewest of our cores are emptied first, so that an autoscaler can remove them.
        staying.sort(key=lambda worker: (worker.actor.host.cores, worker.actor.host.node_id))
        for worker in staying:
            is_idle = worker.is_ready and not worker.calls and worker.idle_since < idle_before
            if to_hand_over > 0 or (spare > 0 and is_idle):
                worker.is_leaving = True
                self._set_calls(worker, worker.calls)
                to_hand_over -= 1
                spare -= 1
