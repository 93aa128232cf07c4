"""The placements in which nodes are actors: ``actors`` and ``packed``."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...nodes.network import Network
from ...nodes.runtime.batch import Batch, Step, schedule
from ...nodes.runtime.job import Job, Outcome
from ..execution.placement import Seat, Seating
from ..monitoring.status import RunStatus
from .attempt import Attempt
from .pool import Actor, Pool
from .recovery import Retries

#: The frames in flight may take this much of Ray's object store for each worker.
FRAME_BYTES_PER_WORKER = 2**29


class NodeExecutor:
    """Frames go from actor to actor, and the driver sees only reports.

    ``name`` is the placement, and ``workers`` the number of cores to keep busy.
    """

    def __init__(self, name: str, workers: int, pool: Pool, status: RunStatus) -> None:
        self.name = name
        self._workers = workers
        self._pool = pool
        self._retries = Retries(pool, status)
        self._seatings: dict[Job, Seating] = {}
        self.window = 1  # until a batch has shown how large its frames are
        status.seating_of = self._seating_of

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

    def _seating_of(self, network: Network) -> Seating:
        return Seating.packed(network, self._workers) if self.name == "packed" else Seating.actors(network)

    async def _load(self, attempt: Attempt) -> tuple[Seating, dict[Seat, Actor]]:
        job = attempt.job
        if job not in self._seatings:
            self._seatings[job] = self._seating_of(job.network)
        seating = self._seatings[job]
        return seating, await self._pool.load(
            attempt, seating.seats, lambda seat: seating.part(job.runner, seat)
        )

    async def _run(self, attempt: Attempt, batch: Batch) -> Outcome:
        seating, actors = await self._load(attempt)
        job = attempt.job
        key = self._pool.key(job)
        promises = []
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
