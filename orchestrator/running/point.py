"""The driver: it keeps batches in flight, and counts them in index order."""

import asyncio
import math
import time
import warnings
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

from ...nodes.counts import Counts
from ...nodes.runtime.batch import Batch
from ...nodes.runtime.job import Outcome
from ...nodes.runtime.step_runner import NodeError
from ..errors import BatchLost, RunError
from ..execution.placement import node_count
from ..monitoring.status import PointStatus
from ..results.point_record import PointRecord
from ..results.result import Result
from ..scenario import Scenario, resolved
from ..scenario.timeline import Timeline
from .pacing import Pacer
from .replay_command import replay_advice
from .session import Session

#: Given a point's counts and run time so far, the reason to stop, if there is one.
Rule = Callable[[Counts, float], str | None]


def label(varied: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in varied.items())


class Point:
    """One scenario being counted. Its counts are always those of batches 0 to n - 1, whatever ran ahead."""

    def __init__(self, session: Session, scenario: Scenario, varied: Mapping[str, Any]) -> None:
        self.scenario, self.varied, self.stop_reason = scenario, dict(varied), "interrupted"
        self._session, self._seconds = session, 0.0
        self._record: PointRecord | None = None
        self._timeline: Timeline | None = None
        speed = session.options.speed
        self._pacer = Pacer(speed, session.status) if speed else None
        self._ahead: deque[asyncio.Task[Outcome]] = deque()
        self._status = PointStatus(label(varied))
        session.status.points.append(self._status)

    @property
    def counts(self) -> Counts:
        return self._status.counts

    def keep_in(self, record: PointRecord) -> None:
        """Continue from the batches that ``record`` holds, and add new ones to it."""
        self._record = record

    def check(self, keep: bool) -> None:
        """Raise now what would be refused later. Many points cannot all ``keep`` their networks."""
        timeline = Timeline(self.scenario)
        for job in timeline.jobs:
            self._session.check(job)
        self._timeline = timeline if keep else None
        texts = [text for phase in timeline.phases for text in phase.scenario.scheme.warnings()]
        texts += [
            f"{key} is varied, but only until the event at {event.at_seconds:g} s sets it"
            for key in self.varied
            if (event := next((event for event in self.scenario.events if key in event.changes), None))
        ]
        for text in dict.fromkeys(texts):
            warnings.warn(text, stacklevel=1)

    async def finish(self) -> None:
        """Count until the scenario's own stop rule is met."""
        await self.advance(self.scenario.stop.reason, self.scenario.stop.bits)
        await self.rest()

    async def advance(self, rule: Rule, most_bits: float | None = None) -> None:
        """Count until ``rule`` gives a reason: first what the run folder holds, then new batches."""
        self._status.state, self.stop_reason = "running", "interrupted"
        while not (reason := rule(self.counts, self._seconds)):
            if not (self._record and (stored := self._record.read(self.counts.batches))):
                reason = await self._run(rule, most_bits)
                break
            self._count(*stored)
            await asyncio.sleep(0)
        self._status.state, self.stop_reason = "done", reason
        if self._record:
            self._record.write_outcome(self.result())

    async def rest(self) -> None:
        """Drop the batches that ran ahead, and free the actors' copies of the network."""
        ahead, self._ahead = self._ahead, deque()
        for task in ahead:
            task.cancel()
        await asyncio.gather(*ahead, return_exceptions=True)
        if self._pacer:
            self._pacer.stop()
        timeline, self._timeline = self._timeline, None
        for job in timeline.jobs if timeline else ():
            self._session.release(job)

    def result(self) -> Result:
        scenario, scheme, counts = self.scenario, self.scenario.scheme, self.counts
        steady = not scenario.events  # or no one SNR, theory or figure describes the counts
        return Result(
            scenario=scenario.name,
            settings=scenario.settings,
            point=self.varied,
            counts=counts,
            stop_reason=self.stop_reason,
            placement=self._session.placement,
            actors=self._session.status.actors,
            run_seconds=self._seconds,
            snr=dict(scheme.snr()) if steady else {},
            theory=dict(scheme.theory()) if steady else {},
            figures=dict(scheme.figures(counts)) if steady and counts.bits.units else {},
            resolved=resolved(scenario),
            worst_lag_seconds=self._pacer.worst_lag_seconds if self._pacer else None,
        )

    async def _run(self, rule: Rule, most_bits: float | None) -> str:
        session = self._session
        if self._record:
            self._record.check_extendable(self.scenario)
        if self._timeline is None:
            self._timeline = await session.background.call(lambda: Timeline(self.scenario))
        timeline = self._timeline
        # The largest network goes first, as that one decides the placement.
        for job in sorted(timeline.jobs, key=lambda job: -node_count(job.network)):
            await session.prepare(job)
        origin = time.monotonic() - self._seconds
        while True:
            while len(self._ahead) < self._lookahead(most_bits):
                batch = Batch(self.counts.batches + len(self._ahead))
                job = timeline.at(batch.index).job
                self._ahead.append(asyncio.create_task(session.run_batch(job, batch)))
            outcome = await self._next_outcome(timeline)
            seconds = time.monotonic() - origin
            if self._record:
                self._record.write_batch(self.counts.batches, outcome.counts, seconds)
            session.status.add(outcome)
            self._count(outcome.counts, seconds)
            if reason := rule(self.counts, seconds):
                return reason

    async def _next_outcome(self, timeline: Timeline) -> Outcome:
        batch = self._ahead.popleft()
        try:
            if self._pacer:
                return await self._pacer.pace(batch, timeline.at(self.counts.batches).job.network.air_seconds)
            return await batch
        except (NodeError, BatchLost) as error:
            raise self._failure(error) from error

    def _lookahead(self, most_bits: float | None) -> int:
        """This point's share of the window, but no more than its bit limit can still use."""
        running = sum(point.state == "running" for point in self._session.status.points)
        share, counts = math.ceil(self._session.window / running), self.counts
        if most_bits and counts.bits.units:
            share = min(
                share, math.ceil((most_bits - counts.bits.units) * counts.batches / counts.bits.units)
            )
        # A rule that is met early would waste a deep pipeline, so it deepens as batches come back.
        return max(1, min(share, 1 + 3 * counts.batches))

    def _count(self, counts: Counts, seconds: float) -> None:
        self._status.counts += counts
        self._session.status.totals += counts
        self._seconds = seconds

    def _failure(self, error: NodeError | BatchLost) -> RunError:
        where = f" (at {label(self.varied)})" if self.varied else ""
        failure = RunError(f"{error}{where}\n{replay_advice(self.scenario, self.counts.batches)}")
        if isinstance(error, NodeError):
            failure.add_note(error.args[1])
        return failure
