"""The sweep or search in hand, as curves: its points and its answers so far, under the report's names."""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

from ...nodes.counts import Counts
from ...numerics.intervals import Ratio
from ..results.labels import differing, is_main_axis, is_number, series_name, short_title
from ..results.result import ratio_of
from ..results.search_result import Crossing, Goal
from ..scenario import Scenario


class Counting(Protocol):
    """What is read of a point."""

    scenario: Scenario
    counted_at: float

    @property
    def counts(self) -> Counts: ...

    @property
    def seconds(self) -> float: ...


@dataclass(frozen=True, eq=False)
class StudyPoint:
    """A point that has begun. Those that only serve tuning are left out."""

    point: Counting
    varied: Mapping[str, Any]  #: the keys that the study set; what a search seeks comes last
    tuned: Mapping[str, Any]


class Position(NamedTuple):
    """A place on a curve. ``axis`` and ``x`` are None if the study varies no number there."""

    curve: str
    axis: str | None
    x: float | None


@dataclass(eq=False)
class StudyStatus:
    """Written by the driver's loop and read from other threads. A single run is a sweep of one point."""

    #: The varied keys of each point of a sweep, or of each curve of a search.
    cases: Sequence[Mapping[str, Any]] = ()
    labels: Mapping[str, str] = field(default_factory=dict)  #: what curves call each scenario, by its name
    goal: Goal | None = None  #: None in a sweep
    number: int = 0  #: from 1, since a session that reproduces a paper holds many studies
    points: list[StudyPoint] = field(default_factory=list)
    answers: list[Crossing] = field(default_factory=list)
    unfinished: list[Counting] = field(default_factory=list)  #: a sweep's points that are being counted
    finished: int = 0  #: cases

    @classmethod
    def of(
        cls, scenarios: Sequence[Scenario], cases: Sequence[Mapping[str, Any]], goal: Goal | None, number: int
    ) -> "StudyStatus":
        """Before anything is counted. Scenarios go by their titles, unless two have the same."""
        labels = {scenario.name: short_title(scenario.title) for scenario in scenarios}
        if len(set(labels.values())) < len(labels):
            labels = {name: name for name in labels}
        return cls(cases, labels, goal, number)

    @property
    def metric(self) -> str:
        """The error rate that the curves show."""
        return self.goal.metric if self.goal else "ber"

    def curve_points(self, most: int) -> dict[Position, Ratio]:
        """Up to ``most`` places, of the points that were counted last, in the order in which those began.

        A point of a sweep lies on a curve along the axis with most values, and on one along the users and
        the SNR if those vary too.
        """
        begun = list(self.points)
        latest = heapq.nlargest(most, range(len(begun)), key=lambda number: begun[number].point.counted_at)
        found = []
        for number in latest:
            entry = begun[number]
            ratio = ratio_of(entry.point.counts, self.metric)
            if ratio.units:
                found += [(number, position, ratio) for position in self._positions(entry)]
        return {position: ratio for _, position, ratio in sorted(found[:most], key=lambda item: item[0])}

    def curve_answers(self, most: int) -> dict[Position, Crossing]:
        """The latest ``most`` answers of a search, along the users or the SNR, or else the longest axis."""
        found = {}
        for answer in self.answers[-most:]:
            axes = sorted(self._numeric_axes(answer.curve), key=lambda key: not is_main_axis(key))
            axis = axes[0] if axes else None
            found[self._position(answer.scenario, answer.curve, answer.tuned, axis)] = answer
        return found

    def _positions(self, entry: StudyPoint) -> Iterator[Position]:
        if self.goal:
            axes = list(entry.varied)[-1:]
        else:
            axes = self._numeric_axes(entry.varied)
            axes = [*axes[:1], *filter(is_main_axis, axes[1:])]
        for axis in axes or [None]:
            yield self._position(entry.point.scenario.name, entry.varied, entry.tuned, axis)

    def _position(
        self, scenario: str, varied: Mapping[str, Any], tuned: Mapping[str, Any], axis: str | None
    ) -> Position:
        others = {key: value for key, value in varied.items() if key != axis and key in self._differing}
        curve = series_name(self.labels[scenario], others, tuned, several=len(self.labels) > 1)
        if self.number > 1:
            curve += f" (study {self.number})"
        return Position(curve, axis, varied[axis] if axis else None)

    def _numeric_axes(self, varied: Mapping[str, Any]) -> list[str]:
        return [key for key in self._axes if is_number(varied.get(key))]

    @cached_property
    def _differing(self) -> set[str]:
        return set(differing(self.cases, {key for case in self.cases for key in case}))

    @cached_property
    def _axes(self) -> list[str]:
        """The keys along which the cases have several numbers: the one with the most comes first."""
        values: dict[str, set[float]] = {}
        for case in self.cases:
            for key, value in case.items():
                if is_number(value) and key != "seed":
                    values.setdefault(key, set()).add(value)
        keys = [key for key in values if len(values[key]) > 1]
        return sorted(keys, key=lambda key: (-len(values[key]), not is_main_axis(key)))
