"""The placements that run on Ray."""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...nodes.runtime.batch import Batch, Step, schedule
from ...nodes.runtime.job import Job, Outcome
from ..execution.placement import Seat, Seating, room_for_actors
from ..monitoring.status import RunStatus
from .attempt import Attempt
from .bundles import CALLS_IN_FLIGHT
from .pool import Actor, Pool
from .recovery import Retries

#: The frames in flight may take this much of Ray's object store for each worker.
FRAME_BYTES_PER_WORKER = 2**29
#: A worker's call should hold about this much work, in at most this many batches.
CALL_SECONDS, MAX_BUNDLE = 0.5, 16


class NodeExecutor:
    """``actors`` and ``packed``: frames go from actor to actor, and the driver sees only reports."""

    def __init__(self, name: str, workers: int, pool: Pool, status: RunStatus) -> None:
        self.name, self._workers, self._pool, self._retries = name, workers, pool, Retries(pool, status)
        self._seatings: dict[Job, Seating] = {}
        self.window = 1  # until a batch has shown how large its frames are

    async def prepare(self, job: Job) -> None:
        await self._retries.run(job, None, self._load)

    async def run(self, job: Job, batch: Batch) -> Outcome:
        outcome = await self._retries.run(job, batch.index, lambda attempt: self._run(attempt, batch))
        affordable = self._workers * FRAME_BYTES_PER_WORKER // max(1, sum(outcome.frame_bytes.values()))
        self.window = max(1, min(3 * self._workers, affordable))
        return outcome

    def release(self, job: Job) -> None:
        self._seatings.pop(job, None)
        self._pool.release(job)

    def close(self) -> None:
        self._pool.close()

    async def _load(self, attempt: Attempt) -> tuple[Seating, dict[Seat, Actor]]:
        job = attempt.job
        if job not in self._seatings:
            packed = self.name == "packed"
            self._seatings[job] = (
                Seating.packed(job.network, self._workers) if packed else Seating.actors(job.network)
            )
        seating = self._seatings[job]
        return seating, await self._pool.load(
            attempt, seating.seats, lambda seat: seating.part(job.runner, seat)
        )

    async def _run(self, attempt: Attempt, batch: Batch) -> Outcome:
        seating, actors = await self._load(attempt)
        job, key, promises = attempt.job, self._pool.key(attempt.job), []
        without_payload = Batch(batch.index, dict.fromkeys(batch.supplied, np.zeros(0, np.uint8)))

        def submit(step: Step, parcels: Sequence[Any]) -> Sequence[Any]:
            actor = actors[seating.seat(step, batch.index)]
            told = without_payload if step.stage == "channel" else batch
            perform = actor.handle.perform.options(num_returns=step.outputs + 1)
            promised = perform.remote(key, step, told, *parcels)
            *outputs, report = promised if step.outputs else [promised]
            promises.append((actor, report))
            return outputs

        schedule(job.network, seating.groups, seating.pools["channel"], submit)
        attempt.actors = {actor for actor, _ in promises}
        reports = [await attempt.answer(actor, report.future()) for actor, report in promises]
        for actor, _ in promises:
            actor.warm.add(job)
        return job.total(reports)


class WorkerExecutor:
    """Studies: each worker runs whole batches inline, so no frame crosses Ray.

    Unless their number is given, there is one for each core of the hosts that are there at the moment.
    """

    name = "workers"

    def __init__(self, workers: int | None, pool: Pool, status: RunStatus) -> None:
        self._workers, self._pool, self._retries = workers, pool, Retries(pool, status)
        self._busy: Counter[Seat] = Counter()
        self._bundle = 1  # batches that fill a call, judging by the latest

    @property
    def window(self) -> int:
        return CALLS_IN_FLIGHT * self._bundle * self._size() + 1

    async def prepare(self, job: Job) -> None:
        await self._retries.run(
            job, None, lambda attempt: self._pool.load(attempt, self._seats(), lambda _: job)
        )

    async def run(self, job: Job, batch: Batch) -> Outcome:
        return await self._retries.run(job, batch.index, lambda attempt: self._run(attempt, batch))

    def release(self, job: Job) -> None:
        self._pool.release(job)

    def close(self) -> None:
        self._pool.close()

    def _size(self) -> int:
        hosts = self._pool.hosts.usable
        return self._workers or max(1, sum(min(h.cores, room_for_actors(h.cores, h.memory)) for h in hosts))

    def _seats(self) -> list[Seat]:
        """Those that are taken, and as many empty ones as there are cores without a worker."""
        taken = self._pool.actors
        empty = (seat for number in itertools.count() if (seat := ("worker", number)) not in taken)
        return [*taken, *itertools.islice(empty, max(0, self._size() - len(taken)))]

    async def _run(self, attempt: Attempt, batch: Batch) -> Outcome:
        job, seat = attempt.job, min(self._seats(), key=self._busy.__getitem__)
        self._busy[seat] += 1
        try:
            actor = (await self._pool.load(attempt, [seat], lambda _: job))[seat]
            outcome = await attempt.answer(actor, actor.bundler.submit(self._pool.key(job), batch))
        finally:
            self._busy[seat] -= 1
        actor.warm.add(job)
        fitting = int(CALL_SECONDS / max(sum(outcome.seconds.values()), CALL_SECONDS / MAX_BUNDLE))
        self._bundle = max(1, min(fitting, self._bundle + 1))
        return outcome
