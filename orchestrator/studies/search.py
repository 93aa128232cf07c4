"""One curve's search for the most users, or the least SNR, that meets a target."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Protocol

from ...nodes.counts import Counts
from ...nodes.scheme import MAX_USERS
from ..results.result import ratio_of
from ..results.search_result import Crossing, Goal, Outcome, with_limits
from ..results.tables import drifting_keys
from ..running.point import Point
from ..scenario import Scenario
from .bracket import Bracket
from .cases import Candidate
from .scale import Scale

#: Unless told otherwise, a point may take the samples in which the target rate gives this many errors.
MOST_EXPECTED_ERRORS = 50_000
#: A rival setting that is still undecided after this many bursts of errors is judged by its estimate.
_CHALLENGE_BURSTS = 100


class PointSource(Protocol):
    """What a search needs of its study."""

    def point(
        self, scenario: Scenario, varied: Mapping[str, Any], *, tuned: Mapping[str, Any], tuning: bool
    ) -> Point: ...

    async def background(self, function: Callable[..., Any], *arguments: Any) -> Any: ...


class Search:
    """The search of one ``candidate`` for a ``goal``, on the curve where the axes have the values ``curve``.

    Its choices depend on counts alone, so a resumed search retraces its steps from the journal. A ``tuning``
    search only serves to choose a candidate.
    """

    def __init__(
        self,
        study: PointSource,
        candidate: Candidate,
        curve: Mapping[str, Any],
        goal: Goal,
        *,
        tuning: bool = False,
    ) -> None:
        self.candidate = candidate
        self.scale = Scale(candidate.scenario, goal)
        self._study = study
        self._curve = dict(curve)
        self._goal = goal
        self._tuning = tuning
        self._finished = False
        self._points: dict[int, Point] = {}
        #: The allowed position that each probe was taken at. Within a gap, that is the next one up.
        self._taken_at: dict[int, int] = {}
        self._bracket = Bracket(
            target=goal.target,
            start=self.scale.own_start,
            lowest=self.scale.lowest,
            highest=self.scale.highest,
            span=self.scale.span,
            stride=lambda position, direction: self.scale.stride(position, direction, self._bracket.start),
        )

    async def run(self, start: float | None = None) -> None:
        """Search, from the value ``start`` or else from the scenario's own."""
        bracket = self._bracket
        if start is not None:
            bracket.start = min(max(self.scale.position(start), bracket.lowest), bracket.highest)
        for position in bracket.positions():
            await self._deepen(position)
        await self._rest()
        self._finished = True

    async def rate_at(self, position: int) -> float:
        """The error rate at a position, counted until it is clear on which side of the target it lies.

        It is infinite past the scheme's limit.
        """
        bracket = self._bracket
        while bracket.is_open(position) and bracket.is_shallow(position, _CHALLENGE_BURSTS):
            if not await self._locate(position):
                return math.inf
            await self._deepen(position)
        await self._rest()
        return bracket.probes[position].rate

    def position(self) -> float:
        """The answer as a position, so that more is better. Minus infinity if there is none."""
        position = self._bracket.answer()
        if math.isnan(position) or position < self._bracket.lowest:
            return -math.inf
        return self._last_users(position) if self.scale.key == "users" else position

    def result(self) -> Crossing:
        """The answer, or what had been shown if the search has not finished."""
        bracket = self._bracket
        outcome, note = self._outcome()
        notes = [note]
        if reversal := bracket.reversal():
            worse, better = (f"{self.scale.key}={self._value_at(position)}" for position in reversal)
            notes.append(f"The curve is not monotonic: {worse} has more errors than {better}.")
        counted = [position for position, point in self._points.items() if point.counts.batches]
        points = [
            replace(self._points[position].result(), point=self._varied(position), tuned=self.candidate.tuned)
            for position in sorted(counted, key=self.scale.value)
        ]
        if drifting := drifting_keys(points):
            notes.append(f"Defaults change along this curve; to hold them, set {', '.join(drifting)}.")
        value, interval = self._users_answer() if self.scale.key == "users" else self._snr_answer()
        crossing = Crossing(
            scenario=self.candidate.scenario.name,
            curve=self._curve,
            key=self.scale.key,
            metric=self._goal.metric,
            target=self._goal.target,
            value=value,
            interval=interval,
            outcome=outcome,
            monotonic=not reversal,
            note=" ".join(filter(None, notes)),
            points=points,
            tuned=self.candidate.tuned,
        )
        return with_limits(crossing, self._scenario_at_answer(value)) if self._finished else crossing

    async def _locate(self, position: int) -> bool:
        """Find where a probe can be taken. If it is past the scheme's limit, find that, and return False."""
        if position not in self._taken_at:
            allowed = await self._study.background(self.scale.next_allowed, position)
            if allowed is None:
                self._bracket.highest = await self._study.background(self.scale.last_allowed, position)
                return False
            self._taken_at[position] = self._taken_at[allowed] = allowed
        return True

    async def _deepen(self, wanted: int) -> None:
        """Double the samples of a probe."""
        bracket = self._bracket
        if not await self._locate(wanted):
            wanted = bracket.highest
            self._taken_at[wanted] = wanted
        position = self._taken_at[wanted]
        point = self._point(position)
        if position not in bracket.probes or (wanted in bracket.probes and bracket.is_open(position)):
            await self._double(point)
        for probe, taken_at in self._taken_at.items():
            if taken_at == position:
                bracket.probes[probe] = ratio_of(point.counts, self._goal.metric)
                if point.stop_reason == "bits":
                    bracket.spent.add(probe)
        if not bracket.is_open(position):
            await point.rest()

    async def _double(self, point: Point) -> None:
        fixed_depth = self._goal.bits
        batches = max(1, 2 * point.counts.batches)

        def reason(counts: Counts, _seconds: float) -> str | None:
            if self._is_spent(counts):
                return "bits"
            return "search" if counts.batches >= batches and not fixed_depth else None

        await point.advance(reason, fixed_depth or max(1, 2 * point.counts.bits.units))

    async def _rest(self) -> None:
        for point in self._points.values():
            await point.rest()

    def _point(self, position: int) -> Point:
        if position not in self._points:
            self._points[position] = self._study.point(
                self.scale.scenario_at(position),
                self._varied(position),
                tuned=self.candidate.tuned,
                tuning=self._tuning,
            )
        return self._points[position]

    def _varied(self, position: int) -> dict[str, Any]:
        return self._curve | {self.scale.key: self.scale.value(position)}

    def _is_spent(self, counts: Counts) -> bool:
        goal = self._goal
        if limit := goal.bits or goal.max_bits:
            return counts.bits.units >= limit
        return ratio_of(counts, goal.metric).units * goal.target >= MOST_EXPECTED_ERRORS

    def _value_at(self, probe: int) -> float:
        return self.scale.value(self._taken_at[probe])

    def _last_users(self, position: float) -> int:
        """The most users up to a position that the scheme allows."""
        meet, _ = self._bracket.shown()
        return self.scale.allowed_up_to(math.floor(position), meet or 0)

    def _users_answer(self) -> tuple[float, tuple[float, float]]:
        bracket = self._bracket
        meet, miss = bracket.shown()
        position = bracket.answer()
        value = position if math.isnan(position) else self._last_users(position)
        if miss is not None:
            return value, (meet or 0, self._last_users(miss - 1))
        return value, (meet or 0, bracket.highest if bracket.highest < MAX_USERS else math.inf)

    def _snr_answer(self) -> tuple[float, tuple[float, float]]:
        meet, miss = self._bracket.shown()
        position = self._bracket.answer()
        value = math.inf if position < self._bracket.lowest else self.scale.value(position)
        low = -math.inf if miss is None else self._value_at(miss)
        high = math.inf if meet is None else self._value_at(meet)
        return value, (low, high)

    def _scenario_at_answer(self, value: float) -> Scenario:
        if self.scale.key == "users" and value >= 1:
            return self.scale.scenario_at(int(value))
        return self.candidate.scenario

    def _outcome(self) -> tuple[Outcome, str]:
        bracket = self._bracket
        meet, miss = bracket.shown()
        if not self._finished:
            return "interrupted", "The search was interrupted; this is what it had shown."
        if bracket.is_precise:
            return "found", ""
        if meet == bracket.highest:
            return "limit", self._limit_note(bracket.highest)
        if miss == bracket.lowest:
            return "unreachable", self._unreachable_note(self._value_at(bracket.lowest))
        flag = "--bits" if self._goal.bits else "--max-bits"
        note = f"Points near the target ran out of samples before the precision was reached; raise {flag}."
        return "imprecise", note + self._clean_point_note()

    def _limit_note(self, highest: int) -> str:
        if self.scale.key != "users":
            return f"The target is met even at {self.scale.value(highest):g} dB, where the search ends."
        limit = self._points[highest].scenario.scheme.user_limit()
        cause = limit.reason if limit and limit.users == highest else self.scale.refusal(highest + 1)
        return f"The scheme's own limit of {highest} users ({cause}) comes before the target."

    def _unreachable_note(self, easiest: float) -> str:
        if self.scale.key != "users":
            return f"The target is missed even at {easiest:g} dB: there is an error floor."
        return f"Even {'one user misses' if easiest == 1 else f'{easiest} users miss'} the target."

    def _clean_point_note(self) -> str:
        """Only enough trials can show that a point with no errors meets the target, however long each is."""
        bracket = self._bracket
        clean = [
            probe for probe in bracket.spent if not (bracket.probes[probe].errors or bracket.meets(probe))
        ]
        if not clean:
            return ""
        counts = self._points[self._taken_at[max(clean)]].counts
        needed = counts.bits.units * bracket.clean_trials_needed() / max(counts.bits.trials, 1)
        return f" One had 0 errors in {counts.bits.trials:,} trials, and would need about {needed:.1g} bits."
