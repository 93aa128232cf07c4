"""The Ray actors of one session, by seat: where each is put, and when it counts as lost."""

import asyncio
import contextlib
import heapq
import itertools
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from typing import Any

import ray

from ...nodes.runtime.job import Job
from ..errors import RunError
from ..execution.placement import Seat, room_for_actors
from ..monitoring.status import RunStatus, SeatStatus
from .actor import NetworkActor
from .attempt import Answerer, Attempt, Fault
from .health_probe import Pulse
from .host import ACTOR_OPTIONS, Host, last_line, log
from .hosts import Hosts
from .stall_policy import StallPolicy, Wait

_RemoteActor: Any = ray.remote(**ACTOR_OPTIONS)(NetworkActor)
#: The time between two looks at the hosts and actors.
ROUND_SECONDS = 0.5
#: The run ends when so many rounds have seen actors fail to start, with none starting in between.
_MAX_FALSE_STARTS = 6


def start_process(host: Host, *, in_order: bool) -> Any:
    """The handle of a new ``NetworkActor`` on ``host``."""
    options = {"allow_out_of_order_execution": not in_order, "scheduling_strategy": host.strategy}
    return _RemoteActor.options(**options).remote()


class Actor:
    """The driver's knowledge of one actor."""

    def __init__(self, pool: "Pool", seat: Seat, host: Host) -> None:
        self.seat = seat
        self.host = host
        # A node's step that waits for its frames must not hold up later batches that are ready.
        self.handle = start_process(host, in_order=seat[0] == "worker")
        self.greeting: Future[int] = self.handle.process_id.remote().future()
        self.loads: dict[Job, Future[None]] = {}
        self.warm: set[Job] = set()  #: those of which it has done a batch, and so has the kernels
        self.pid: int | None = None  #: known once it has started
        self.pulse: Pulse | None = None
        self.wait = Wait()
        self._pool = pool

    def __str__(self) -> str:
        kind, number = self.seat
        return f"{kind.rpartition('/')[2]} {number} on {self.host.name}"

    def answered(self, job: Job) -> None:
        """Note that a wait has ended well."""
        if self.wait.seconds:
            self._pool.stall_policy.learn(self.wait, cold=job not in self.warm)
            self.wait = Wait()

    def retire(self, reason: str, *, stall: bool = False) -> None:
        """End it, and fail every attempt that counts on it."""
        self._pool.retire(self, reason, stall=stall)


class Pool:
    """Starts actors on ``hosts``, and looks at them every round. Make it on the driver's loop."""

    def __init__(self, hosts: Hosts, status: RunStatus, stall_seconds: float) -> None:
        self.hosts = hosts
        self.stall_policy = StallPolicy(stall_seconds)
        self.failure: RunError | None = None  #: what has made Ray useless, if anything
        self.after_each_round: Callable[[], None] = lambda: None
        self._status = status
        self._actors: dict[Seat, Actor] = {}
        self._starting: dict[Actor, None] = {}
        self._keys: dict[Job, int] = {}
        self._new_keys = itertools.count()
        self._new_worker_numbers = itertools.count()
        self._free_worker_numbers: list[int] = []
        self._attempts: set[Attempt] = set()
        self._losses: Counter[tuple[Seat, Host]] = Counter()
        self._false_starts = 0
        self._last_round = time.monotonic()
        self._round()

    def key(self, job: Job) -> int:
        """The number by which actors know a job, until it is released."""
        if job not in self._keys:
            self._keys[job] = next(self._new_keys)
        return self._keys[job]

    def has(self, actor: Actor) -> bool:
        """Whether ``actor`` still holds its seat."""
        return self._actors.get(actor.seat) is actor

    def check(self) -> None:
        """Raise the ``failure``, if there is one."""
        if self.failure:
            raise self.failure

    async def ready(self, *, after_fault: bool) -> None:
        """Wait for a host. After a fault, first let a survey find whatever else went with it."""
        if after_fault:
            await asyncio.sleep(2 * ROUND_SECONDS)
        while not (self.hosts.usable or self.failure):
            await asyncio.sleep(ROUND_SECONDS)
        self.check()

    @contextlib.contextmanager
    def watching(self, attempt: Attempt) -> Iterator[Attempt]:
        """A context in which ``attempt`` fails if one of its actors is lost or stalls."""
        self._attempts.add(attempt)
        try:
            yield attempt
        finally:
            self._attempts.remove(attempt)

    async def load(
        self, attempt: Attempt, seats: Iterable[Seat], part: Callable[[Seat], Any]
    ) -> dict[Seat, Actor]:
        """The actors in ``seats``, once each holds its ``part`` of the attempt's job."""
        job = attempt.job
        actors = {seat: self._actors.get(seat) or self._start(seat, self._host_for(seat)) for seat in seats}
        attempt.actors.update(actors.values())
        loads = {}
        for seat, actor in actors.items():
            if job not in actor.loads:
                actor.loads[job] = actor.handle.load.remote(self.key(job), part(seat)).future()
            loads[actor] = actor.loads[job]
        for actor, load in loads.items():
            if actor.pid is None:
                self._started(actor, await attempt.answer(actor, actor.greeting))
            if not load.done() or load.exception():
                await attempt.answer(actor, load)
        return actors

    def start_worker(self, host: Host) -> Actor:
        """A new worker of a study, with the lowest number that is free."""
        free = self._free_worker_numbers
        number = heapq.heappop(free) if free else next(self._new_worker_numbers)
        return self._start(("worker", number), host)

    def greet(self) -> None:
        """Take note of the actors that have started, and of those that could not."""
        error = None
        for actor in [actor for actor in self._starting if actor.greeting.done()]:
            if failure := actor.greeting.exception():
                error = failure
                self.retire(actor, "did not start")
            else:
                self._started(actor, actor.greeting.result())
        if error:
            self._false_starts += 1
            if self._false_starts >= _MAX_FALSE_STARTS:
                self._fail(RunError(f"Ray cannot start an actor: {last_line(error)}"))

    def retire(self, actor: Actor, reason: str, *, stall: bool = False) -> None:
        """End an actor that has met a fault, and fail every attempt that counts on it."""
        if not self.has(actor):
            return
        self.let_go(actor)
        self._status.seats[actor.seat] = SeatStatus(actor.host.name, "lost")
        self._losses[actor.seat, actor.host] += 1
        self._status.restarts += 1
        log.warning("warning: %s %s; its batches will run again", actor, reason)
        for attempt in self._attempts:
            if actor in attempt.actors:
                attempt.fail(Fault(f"{actor} {reason}", stall=stall))

    def let_go(self, actor: Actor) -> None:
        """End an actor, and free its seat."""
        kind, number = actor.seat
        del self._actors[actor.seat]
        self._status.seats[actor.seat] = SeatStatus(actor.host.name, "ended")
        self._starting.pop(actor, None)
        if kind == "worker":
            heapq.heappush(self._free_worker_numbers, number)
        actor.host.seated[kind] -= 1
        actor.host.pids.discard(actor.pid or 0)
        self.hosts.dismiss(actor.handle)

    def release(self, job: Job) -> None:
        """Have the actors forget a job."""
        key = self._keys.pop(job, None)
        for actor in self._actors.values():
            actor.warm.discard(job)
            if actor.loads.pop(job, None):
                actor.handle.unload.remote(key)

    def close(self) -> None:
        """End every actor."""
        self._next_round.cancel()
        for actor in list(self._actors.values()):
            self.let_go(actor)

    def _host_for(self, seat: Seat) -> Host:
        def crowding(host: Host) -> tuple[float, ...]:
            """Each kind is spread by itself, as one kind often does most of the work."""
            seated = host.seated.total()
            is_full = seated >= room_for_actors(host.cores, host.memory)
            bad_luck = self._losses[seat, host] // 2
            return is_full, bad_luck, host.seated[seat[0]] / host.cores, (seated + 1) / host.cores

        return min(self.hosts.usable, key=crowding)

    def _start(self, seat: Seat, host: Host) -> Actor:
        actor = Actor(self, seat, host)
        self._actors[seat] = actor
        self._starting[actor] = None
        self._status.seats[seat] = SeatStatus(host.name, "starting")
        host.seated[seat[0]] += 1
        self._status.actors = max(self._status.actors, len(self._actors))
        return actor

    def _started(self, actor: Actor, pid: int) -> None:
        if actor not in self._starting:
            return
        del self._starting[actor]
        self._status.seats[actor.seat] = SeatStatus(actor.host.name, "running")
        actor.pid = pid
        actor.host.pids.add(pid)
        self._false_starts = 0
        log.info("%s is process %d", actor, pid)
        # A host starts its actors a few at a time. While that goes on, those in the queue have not stalled.
        for other in (actor, *self._starting):
            if other.host is actor.host:
                other.wait = Wait()

    def _fail(self, failure: RunError) -> None:
        self.failure = failure
        for attempt in self._attempts:
            attempt.fail(failure)

    def _round(self) -> None:
        """A timer and not a task, as it outlives each piece of work that the session completes."""
        self._next_round = asyncio.get_running_loop().call_later(ROUND_SECONDS, self._round)
        now = time.monotonic()
        # Time in which the driver itself stood still counts against nobody.
        seconds = min(now - self._last_round, 2 * ROUND_SECONDS)
        self._last_round = now
        if not self.failure:
            try:
                self.hosts.survey(seconds)
            except RunError as failure:
                self._fail(failure)
            else:
                self._examine_all(seconds)
        self.after_each_round()

    def _examine_all(self, seconds: float) -> None:
        self._status.hosts = len(self.hosts.usable)
        self.greet()
        waiting: dict[Answerer | None, list[Attempt]] = {}
        for attempt in self._attempts:
            waiting.setdefault(attempt.awaited, []).append(attempt)
        for actor in list(self._actors.values()):
            if not actor.host.usable:
                actor.retire("was lost with its host")
            elif not actor.host.silent_seconds:  # nothing is known of a silent host's actors
                self._examine(actor, waiting.get(actor, []), seconds)

    def _examine(self, actor: Actor, waiting: list[Attempt], seconds: float) -> None:
        before = actor.pulse
        actor.pulse = actor.host.pulses.get(actor.pid or 0)
        if actor.pid in actor.host.pulses and not actor.pulse:
            actor.retire("died")
            return
        is_starting = actor.pid is None
        actor.wait.add(seconds, before, actor.pulse, awaited=is_starting or bool(waiting))
        stalls = max((attempt.stalls for attempt in waiting), default=0)
        cold = is_starting or any(attempt.job not in actor.warm for attempt in waiting)
        if reason := self.stall_policy.verdict(actor.wait, stalls=stalls, cold=cold):
            actor.retire(reason, stall=not actor.wait.frozen_seconds)
