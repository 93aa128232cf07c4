"""Which scenario is in force in which batch. It follows from the events and the batch's index alone."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass

from ...nodes.runtime.job import Job
from ..errors import InputError
from .scenario import Scenario, build
from .stop_rule import AIR_TIME_SLACK


@dataclass(frozen=True, eq=False)
class Phase:
    first_batch: int
    scenario: Scenario
    job: Job


class Timeline:
    """A scenario's networks: one from the start, and one after each event."""

    def __init__(self, scenario: Scenario) -> None:
        self.phases = list(_phases(scenario))

    @property
    def jobs(self) -> list[Job]:
        return [phase.job for phase in self.phases]

    def start_seconds(self) -> list[float]:
        """The air time at which each phase really starts, which is between two batches."""
        return [phase.job.runner.start_seconds(phase.first_batch) for phase in self.phases]

    def at(self, batch: int) -> Phase:
        return self.phases[self.number_at(batch)]

    def number_at(self, batch: int) -> int:
        """How many events have taken effect by the batch of this index."""
        return bisect_right(self.phases, batch, key=lambda phase: phase.first_batch) - 1


def scenario_at(scenario: Scenario, batch: int) -> Scenario:
    """The scenario, without events, that is in force in the batch of this index.

    >>> events = [{"at_seconds": 0.9, "users": 5}]
    >>> settings = {"users": 2, "batch_trials": 100, "scheme.user_rate": 9000, "events": events}
    >>> [scenario_at(Scenario.load("fh-mfsk", settings), batch)["users"] for batch in (8, 9)]
    [2, 5]
    """
    return Timeline(scenario).at(batch).scenario if scenario.events else scenario


def _phases(scenario: Scenario) -> Iterator[Phase]:
    """An event takes effect with the first batch that starts at or after its time."""
    start = scenario.with_settings({"events": None}) if scenario.events else scenario
    phase = Phase(0, start, build(start))
    air_seconds = 0.0
    yield phase
    for event in scenario.events:
        each = phase.job.network.air_seconds
        if each <= 0:
            raise InputError(f"events are set in air time, but a batch of {scenario.name} takes none")
        batches = max(0, math.ceil((event.at_seconds * (1 - AIR_TIME_SLACK) - air_seconds) / each))
        first_batch = phase.first_batch + batches
        air_seconds += batches * each
        try:
            phase = Phase(
                first_batch, event.scenario, build(event.scenario).starting(first_batch, air_seconds)
            )
        except InputError as error:
            raise InputError(f"the event at {event.at_seconds:g} s: {error}") from error
        yield phase
