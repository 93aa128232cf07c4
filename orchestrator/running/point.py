"""A point: one scenario's batches, counted in index order until a rule says stop."""

import asyncio
import math
import time
import warnings
from collections.abc import Mapping
from typing import Any

from ...nodes.counts import Counts
from ...nodes.runtime.step_runner import NodeError
from ..errors import BatchLost, RunError
from ..execution.batch_table import BatchTable
from ..execution.placement import node_count
from ..monitoring.status import Counted, PointStatus
from ..results.point_record import PointRecord
from ..results.result import Result
from ..scenario import Scenario, resolved
from ..scenario.timeline import Timeline
from .compilation import RunClock
from .pacing import Pacer
from .pipeline import Pipeline
from .replay_command import replay_advice
from .session import Session
from .stopping_batch import Forecast, Rule, Stop, first_stop


def label(varied: Mapping[str, Any]) -> str:
    """What a point is called in messages and metrics.

    >>> label({"users": 30, "ebn0_db": 4.5})
    'users=30, ebn0_db=4.5'
    """
    return ", ".join(f"{key}={value}" for key, value in varied.items())


class Point:
    """One scenario being counted. Its counts are always those of batches 0 to n - 1, whatever ran ahead.

    ``varied`` holds the keys that a study set, with their values. The coroutines run on the session's loop.
    """

    def __init__(self, session: Session, scenario: Scenario, varied: Mapping[str, Any]) -> None:
        self.scenario = scenario
        self.varied = dict(varied)
        self.stop_reason = "interrupted"
        self._session = session
        self.counted_at = 0.0  #: when batches were last added, on the monotonic clock
        self._seconds = 0.0
        self._record: PointRecord | None = None
        self._timeline: Timeline | None = None
        self._pipeline: Pipeline | None = None
        speed = session.options.speed
        self._pacer = Pacer(speed, session.status) if speed else None
        self._status = PointStatus(label(varied))
        session.status.points.append(self._status)

    @property
    def counts(self) -> Counts:
        """Of the batches counted so far."""
        return self._status.counts

    @property
    def seconds(self) -> float:
        """The run time that they took."""
        return self._seconds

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
        stop = self.scenario.stop
        await self.advance(stop.reason, stop.bits, relative_width=stop.relative_width)
        await self.rest()

    async def advance(
        self, rule: Rule, most_bits: float | None = None, *, relative_width: float | None = None
    ) -> None:
        """Count until ``rule`` gives a reason: first what the run folder holds, then new batches.

        No batch runs ahead beyond ``most_bits``. A rule that has been met must stay met as batches are
        added, unless the width of the interval met it: then give the ``relative_width`` that it asks for.
        """
        points = self._session.status.points
        points.move(self._status, "running")
        self.stop_reason = "interrupted"
        reason = rule(self.counts, self._seconds)
        while not reason and self._record and (stored := self._record.read_range(self.counts.batches)):
            await self._drop_pipeline()
            table, seconds = stored
            stop = first_stop(rule, self.counts, table, (self._seconds, seconds), relative_width)
            self._count(table.part(0, stop.rows), stop)
            reason = stop.reason
            await asyncio.sleep(0)
        self.stop_reason = reason or await self._run(rule, most_bits, relative_width)
        points.move(self._status, "done")
        if self._record:
            self._record.write_outcome(self.result())

    async def rest(self) -> None:
        """Drop the batches that ran ahead, and free the actors' copies of the network."""
        await self._drop_pipeline()
        if self._pacer:
            self._pacer.stop()
        if self._timeline:
            for job in self._timeline.jobs:
                self._session.release(job)
            self._timeline = None

    def result(self) -> Result:
        """The result of the batches counted so far."""
        scenario = self.scenario
        scheme = scenario.scheme
        counts = self.counts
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
            snr=dict(scheme.snr_in_force()) if steady else {},
            theory=dict(scheme.theory_in_force()) if steady else {},
            figures=dict(scheme.figures(counts)) if steady and counts.bits.units else {},
            resolved=resolved(scenario),
            worst_lag_seconds=self._pacer.worst_lag_seconds if self._pacer else None,
        )

    async def _run(self, rule: Rule, most_bits: float | None, relative_width: float | None) -> str:
        pipeline = await self._prepared_pipeline()
        forecast = Forecast(rule, most_bits)
        clock = RunClock(self._session.compilations, self._seconds)
        while True:
            self._fill(pipeline, forecast)
            table = await self._next_table(pipeline)
            seconds = (self._seconds, clock.read(len(table) * (pipeline.batch_seconds or 0.0)))
            stop = first_stop(rule, self.counts, table, seconds, relative_width)
            if stop.rows < len(table):
                pipeline.put_back(table.part(stop.rows, len(table)))
                table = table.part(0, stop.rows)
            if self._record:
                self._record.write_batches(self.counts.batches, table, stop.seconds)
            self._count(table, stop)
            if stop.reason:
                self._status.core_seconds = self.counts.batches * (pipeline.batch_seconds or 0.0)
                self._status.core_seconds_left = 0.0
                return stop.reason

    async def _prepared_pipeline(self) -> Pipeline:
        session = self._session
        if self._record:
            self._record.check_extendable(self.scenario)
        if self._timeline is None:
            self._timeline = await session.background.call(lambda: Timeline(self.scenario))
        # The largest network goes first, as that one decides the placement.
        for job in sorted(self._timeline.jobs, key=lambda job: -node_count(job.network)):
            await session.prepare(job)
        if self._pipeline is None:
            self._pipeline = Pipeline(session, self._timeline, self.counts.batches)
        return self._pipeline

    def _fill(self, pipeline: Pipeline, forecast: Forecast) -> None:
        """Send this point's share of the window, and publish how much work it is expected to need."""
        session = self._session
        counted = self.counts.batches
        share = math.ceil(session.window / session.status.points.count("running"))
        if session.window == 1 and not session.takes_ranges:
            pipeline.fill(counted + 1, share)
            return
        expected = forecast.batches(self.counts, self._seconds)
        # A rule that is met early would waste a deep pipeline, so it deepens as batches come back.
        pipeline.fill(counted + 1 if session.window == 1 else min(expected, 1 + 4 * counted), share)
        if pipeline.has_timed_batches:
            self._status.core_seconds = expected * (pipeline.batch_seconds or 0.0)
            self._status.core_seconds_left = self._status.core_seconds * (1 - counted / expected)

    async def _next_table(self, pipeline: Pipeline) -> BatchTable:
        assert self._timeline
        try:
            if self._pacer:
                air_seconds = self._timeline.at(self.counts.batches).job.network.air_seconds
                return await self._pacer.pace(pipeline.next_table(), air_seconds)
            return await pipeline.next_table()
        except (NodeError, BatchLost) as error:
            raise self._failure(error) from error

    async def _drop_pipeline(self) -> None:
        if pipeline := self._pipeline:
            self._pipeline = None
            await pipeline.close()

    def _count(self, table: BatchTable, stop: Stop) -> None:
        status = self._session.status
        self._status.counts = stop.counts
        status.totals = table.added_to(status.totals)
        self._seconds = stop.seconds
        self.counted_at = time.monotonic()
        if status.on_count and self._timeline:
            status.on_count(Counted(self._status, self.counts, self.scenario, self._timeline))

    def _failure(self, error: NodeError | BatchLost) -> RunError:
        where = f" (at {label(self.varied)})" if self.varied else ""
        failure = RunError(f"{error}{where}\n{replay_advice(self.scenario, self.counts.batches)}")
        if isinstance(error, NodeError):
            failure.add_note(error.args[1])
        return failure
