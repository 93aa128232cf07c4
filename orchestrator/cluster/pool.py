"""The Ray actors of one session, by seat: where each is put, and its replacement when it is lost."""

import asyncio
import contextlib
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
from ..monitoring.status import RunStatus
from .actor import NetworkActor
from .attempt import Answerer, Attempt, Fault
from .bundles import Bundler
from .health_probe import Pulse
from .hosts import ACTOR_OPTIONS, Host, Hosts, log
from .stall_policy import COLD_FACTOR, StallPolicy, Wait

_RemoteActor: Any = ray.remote(**ACTOR_OPTIONS)(NetworkActor)
#: The time between two looks at the hosts and actors.
ROUND_SECONDS = 0.5


class Actor:
    def __init__(self, pool: "Pool", seat: Seat, host: Host) -> None:
        self._pool, self.seat, self.host = pool, seat, host
        # In order, a step that waits for its frames would hold up later batches that are ready.
        options = {"allow_out_of_order_execution": True, "scheduling_strategy": host.strategy}
        self.handle = _RemoteActor.options(**options).remote()
        self.bundler = Bundler(self.handle)
        self.loads: dict[Job, Future[int]] = {}
        self.warm: set[Job] = set()  #: those of which it has done a batch, and so has the kernels
        self.pid: int | None = None
        self.pulse: Pulse | None = None
        self.wait = Wait()

    def __str__(self) -> str:
        return f"{self.seat[0].rpartition('/')[2]} {self.seat[1]} on {self.host.name}"

    def answered(self, job: Job) -> None:
        if self.wait.seconds:
            self._pool.stall_policy.learn(self.wait, cold=job not in self.warm)
            self.wait = Wait()

    def retire(self, reason: str, *, stall: bool = False) -> None:
        self._pool.retire(self, reason, stall=stall)


class Pool:
    """Starts an actor when its seat is used and empty, and sends it each job's part once."""

    def __init__(self, hosts: Hosts, status: RunStatus, stall_seconds: float) -> None:
        self.hosts, self.stall_policy, self._status = hosts, StallPolicy(stall_seconds), status
        self.actors: dict[Seat, Actor] = {}
        self._keys: dict[Job, int] = {}
        self._new_keys = itertools.count()
        self._attempts: set[Attempt] = set()
        self._losses: Counter[tuple[Seat, Host]] = Counter()
        self._hostless_seconds, self._last_round = 0.0, time.monotonic()
        self._round()

    def key(self, job: Job) -> int:
        if job not in self._keys:
            self._keys[job] = next(self._new_keys)
        return self._keys[job]

    async def ready(self, *, after_fault: bool) -> None:
        """Wait for a host. After a fault, first let a survey find whatever else went with it."""
        if after_fault:
            await asyncio.sleep(2 * ROUND_SECONDS)
        while not self._status.hosts:
            if self._hostless_seconds > COLD_FACTOR * self.stall_policy.seconds:
                raise RunError(f"every host was lost, and none joined within {self._hostless_seconds:.0f} s")
            await asyncio.sleep(ROUND_SECONDS)

    @contextlib.contextmanager
    def watching(self, attempt: Attempt) -> Iterator[Attempt]:
        self._attempts.add(attempt)
        try:
            yield attempt
        finally:
            self._attempts.remove(attempt)

    async def load(
        self, attempt: Attempt, seats: Iterable[Seat], part: Callable[[Seat], Any]
    ) -> dict[Seat, Actor]:
        """The actors in ``seats``, once each holds its part of the attempt's job."""
        job, actors = attempt.job, {seat: self.actors.get(seat) or self._start(seat) for seat in seats}
        attempt.actors.update(actors.values())
        for seat, actor in actors.items():
            if job not in actor.loads:
                actor.loads[job] = actor.handle.load.remote(self.key(job), part(seat)).future()
        for actor, load in [(actor, actor.loads[job]) for actor in actors.values()]:
            if actor.pid is None or not load.done() or load.exception():
                self._started(actor, await attempt.answer(actor, load))
        return actors

    def retire(self, actor: Actor, reason: str, *, stall: bool = False) -> None:
        """End an actor, and fail every attempt that counts on it."""
        if self.actors.get(actor.seat) is not actor:
            return
        del self.actors[actor.seat]
        actor.host.seated[actor.seat[0]] -= 1
        actor.host.pids.discard(actor.pid or 0)
        self._losses[actor.seat, actor.host] += 1
        self._status.restarts += 1
        self._dismiss(actor)
        log.warning("warning: %s %s; its batches will run again", actor, reason)
        for attempt in self._attempts:
            if actor in attempt.actors:
                attempt.fail(Fault(f"{actor} {reason}", stall=stall))

    def release(self, job: Job) -> None:
        key = self._keys.pop(job, None)
        for actor in self.actors.values():
            actor.warm.discard(job)
            if actor.loads.pop(job, None):
                actor.handle.unload.remote(key)

    def close(self) -> None:
        self._next_round.cancel()
        for actor in self.actors.values():
            self._dismiss(actor)
        self.actors.clear()

    def _dismiss(self, actor: Actor) -> None:
        actor.bundler.close()
        self.hosts.dismiss(actor.handle)

    def _start(self, seat: Seat) -> Actor:
        def crowding(host: Host) -> tuple[float, ...]:
            """Each kind is spread by itself, as one kind often does most of the work."""
            seated = host.seated.total()
            full, unlucky = seated >= room_for_actors(host.cores, host.memory), self._losses[seat, host] // 2
            return full, unlucky, host.seated[seat[0]] / host.cores, (seated + 1) / host.cores

        actor = self.actors[seat] = Actor(self, seat, min(self.hosts.usable, key=crowding))
        actor.host.seated[seat[0]] += 1
        self._status.actors = max(self._status.actors, len(self.actors))
        return actor

    def _started(self, actor: Actor, pid: int) -> None:
        if actor.pid is None:
            actor.pid = pid
            actor.host.pids.add(pid)
            log.info("%s is process %d", actor, pid)

    def _round(self) -> None:
        """A timer and not a task, as it outlives each piece of work that the session completes."""
        self._next_round = asyncio.get_running_loop().call_later(ROUND_SECONDS, self._round)
        now = time.monotonic()
        # Time in which the driver itself stood still counts against nobody.
        seconds, self._last_round = min(now - self._last_round, 2 * ROUND_SECONDS), now
        self.hosts.survey(seconds)
        self._status.hosts = len(self.hosts.usable)
        self._hostless_seconds = 0.0 if self._status.hosts else self._hostless_seconds + seconds
        waiting: dict[Answerer | None, list[Attempt]] = {}
        for attempt in self._attempts:
            waiting.setdefault(attempt.awaited, []).append(attempt)
        for actor in list(self.actors.values()):
            if not actor.host.usable:
                actor.retire("was lost with its host")
            elif not actor.host.silent_seconds:  # nothing is known of a silent host's actors
                self._examine(actor, waiting.get(actor, []), seconds)

    def _examine(self, actor: Actor, waiting: list[Attempt], seconds: float) -> None:
        before, actor.pulse = actor.pulse, actor.host.pulses.get(actor.pid or 0)
        if actor.pid in actor.host.pulses and not actor.pulse:
            actor.retire("died")
            return
        actor.wait.add(seconds, before, actor.pulse, awaited=bool(waiting))
        stalls = max((attempt.stalls for attempt in waiting), default=0)
        cold = any(attempt.job not in actor.warm for attempt in waiting)
        if reason := self.stall_policy.verdict(actor.wait, stalls=stalls, cold=cold):
            actor.retire(reason, stall=not actor.wait.frozen_seconds)
