"""One curve's search for the most users, or the least SNR, that meets a target."""

import math
from collections.abc import Callable, Mapping
from typing import Any, Protocol

from ...nodes.counts import Counts
from ...nodes.scheme import MAX_USERS
from ..errors import InputError
from ..results.search_result import Crossing, Goal, Outcome
from ..results.tables import drifting_keys
from ..running.point import Point
from ..scenario import Scenario, build, study_base
from .bracket import Bracket

SNR_RANGE_DB = (-50, 100)
#: Unless told otherwise, a point may take the samples in which the target rate gives this many errors.
MOST_EXPECTED_ERRORS = 50_000
#: The search takes more to be better, which is not so of every key in decibels.
_SNR_ENDINGS = ("snr_db", "ebn0_db")
#: How far past a refused value to look, before taking it for the scheme's limit.
_GAP_POSITIONS = 8


class PointSource(Protocol):
    """What a search needs of its study."""

    def point(self, scenario: Scenario, varied: Mapping[str, Any]) -> Point: ...

    async def background(self, function: Callable[..., Any], *arguments: Any) -> Any: ...


class Search:
    """Its choices depend on counts alone, so a resumed search retraces its steps from the journal."""

    def __init__(self, study: PointSource, base: Scenario, curve: Mapping[str, Any], goal: Goal) -> None:
        # The scenario's own number of users is only a starting point, and a curve may not hold that many.
        self.scenario = study_base(base, dict(curve), {"users": 1} if goal.key == "users" else {})
        self._study, self._goal = study, goal
        self._key = key = goal.key or _own_snr_key(self.scenario)
        if not key:
            raise InputError(f"{self.scenario.name} has no SNR to search over")
        if self.scenario.events:
            raise InputError(f"a search needs steady settings, but {base.name} has events; add --set events=")
        if key in curve:
            raise InputError(f"--over cannot vary {key}: that is what the search finds")
        if key not in ("users", self.scenario.scheme.snr_key) and not key.endswith(_SNR_ENDINGS):
            raise InputError(
                f"--find must be users, snr or a key that ends in {' or '.join(_SNR_ENDINGS)}, "
                f"but it is {key}; use sweep for any other"
            )
        self._curve = {name: self.scenario.settings.get(name, value) for name, value in curve.items()}
        self._points: dict[int, Point] = {}
        self._refusal, self._finished = f"a scenario may have at most {MAX_USERS} users", False
        self._bracket = self._user_bracket() if key == "users" else self._snr_bracket()
        self._point(self._bracket.start).check(keep=False)

    def _user_bracket(self) -> Bracket:
        def stride(users: int, direction: int) -> int:
            return math.ceil(users * 1.5) if direction > 0 else int(users / 1.5)

        def span(users: float) -> int:
            return int(2 * self._goal.precision * max(users, 0)) + 1

        return Bracket(self._goal.target, self.scenario.scheme.users, 1, MAX_USERS, span, stride)

    def _snr_bracket(self) -> Bracket:
        """Positions are steps of half the precision, downwards, so that the error rate rises with them."""
        per_db, given = 2 / self._goal.precision, self.scenario[self._key]
        first = min(max(given if isinstance(given, int | float) else 10, SNR_RANGE_DB[0]), SNR_RANGE_DB[1])
        start, (highest, lowest) = round(-first * per_db), (round(-db * per_db) for db in SNR_RANGE_DB)

        def stride(position: int, direction: int) -> int:
            return position + direction * max(4, round(per_db), (position - start) * direction)

        return Bracket(self._goal.target, start, lowest, highest, lambda _: 4, stride)

    def _value(self, position: float) -> float:
        return position if self._key == "users" else round(-position * self._goal.precision / 2, 6) + 0.0

    def _point(self, position: int) -> Point:
        if position not in self._points:
            setting = {self._key: self._value(position)}
            self._points[position] = self._study.point(
                self.scenario.with_settings(setting), self._curve | setting
            )
        return self._points[position]

    async def run(self) -> None:
        bracket, goal = self._bracket, self._goal
        for wanted in bracket.positions():
            position = (
                wanted if wanted in self._points else await self._study.background(self._allowed, wanted)
            )
            if position != wanted and not bracket.is_open(position):
                continue
            point = self._point(position)
            batches = max(1, 2 * point.counts.batches)

            def reason(counts: Counts, _: float, batches: int = batches) -> str | None:
                if self._is_spent(counts):
                    return "bits"
                return "search" if counts.batches >= batches and not goal.bits else None

            await point.advance(reason, goal.bits or max(1, 2 * point.counts.bits.units))
            bracket.probes[position] = point.counts.bits if goal.metric == "ber" else point.counts.blocks
            if point.stop_reason == "bits":
                bracket.spent.add(position)
            if not bracket.is_open(position):
                await point.rest()
        for point in self._points.values():
            await point.rest()
        self._finished = True

    def _is_spent(self, counts: Counts) -> bool:
        goal = self._goal
        if limit := goal.bits or goal.max_bits:
            return counts.bits.units >= limit
        ratio = counts.bits if goal.metric == "ber" else counts.blocks
        # With no errors, only enough trials can show that the target is met.
        return ratio.units * goal.target >= MOST_EXPECTED_ERRORS and ratio.errors > 0

    def _allowed(self, wanted: int) -> int:
        """``wanted``, or if the scheme refuses that, the nearest position that it accepts."""
        if not (refusal := self._refused(wanted)):
            return wanted
        if min(self._points) < wanted < max(self._points):
            raise self._gap(wanted, refusal)
        good, bad = max(self._points) if wanted > max(self._points) else min(self._points), wanted
        while abs(bad - good) > 1:
            if found := self._refused(middle := (good + bad) // 2):
                bad, refusal = middle, found
            else:
                good = middle
        if bad > good:
            if not all(map(self._refused, range(bad + 1, bad + _GAP_POSITIONS))):
                raise self._gap(bad, refusal)
            self._bracket.highest, self._refusal = good, refusal
        else:
            self._bracket.lowest = good
        return good

    def _gap(self, position: int, refusal: str) -> InputError:
        return InputError(
            f"the search needs {self._key}={self._value(position)}, which is refused ({refusal}); "
            "sweep the values that are allowed"
        )

    def _refused(self, position: int) -> str:
        try:
            build(self.scenario.with_settings({self._key: self._value(position)}))
        except InputError as error:
            return str(error)
        return ""

    def result(self) -> Crossing:
        bracket, goal = self._bracket, self._goal
        meet, miss = bracket.shown()
        outcome, note = self._outcome(meet, miss)
        crossing = bracket.answer()
        if self._key == "users":
            value = (
                0 if crossing < bracket.lowest else crossing if math.isnan(crossing) else math.floor(crossing)
            )
            unshown = bracket.highest if bracket.highest < MAX_USERS else math.inf
            interval = (meet or 0, unshown if miss is None else miss - 1 if miss > bracket.lowest else 0)
        else:
            value = math.inf if crossing < bracket.lowest else self._value(crossing)
            interval = (
                -math.inf if miss is None else self._value(miss),
                math.inf if meet is None else self._value(meet),
            )
        if reversal := bracket.reversal():
            worse, better = (f"{self._key}={self._value(position)}" for position in reversal)
            note = f"{note} The curve is not monotonic: {worse} has more errors than {better}.".strip()
        counted = sorted((x for x, point in self._points.items() if point.counts.batches), key=self._value)
        points = [self._points[position].result() for position in counted]
        if drifting := drifting_keys(points):
            note += f" Defaults change along this curve; to hold them, set {', '.join(drifting)}."
        return Crossing(
            self.scenario.name,
            self._curve,
            self._key,
            goal.metric,
            goal.target,
            value,
            interval,
            outcome,
            not reversal,
            note.strip(),
            points,
        )

    def _outcome(self, meet: int | None, miss: int | None) -> tuple[Outcome, str]:
        bracket, users = self._bracket, self._key == "users"
        if not self._finished:
            return "interrupted", "The search was interrupted; this is what it had shown."
        if bracket.is_precise:
            return "found", ""
        if meet == bracket.highest and users:
            limit = self._points[bracket.highest].scenario.scheme.user_limit()
            cause = limit.reason if limit and limit.users == meet else self._refusal
            return "limit", f"The scheme's own limit of {meet} users ({cause}) comes before the target."
        if meet == bracket.highest:
            return (
                "limit",
                f"The target is met even at {self._value(bracket.highest):g} dB, where the search ends.",
            )
        if miss == bracket.lowest and users:
            return (
                "unreachable",
                f"Even {'one user misses' if miss == 1 else f'{miss} users miss'} the target.",
            )
        if miss == bracket.lowest:
            return (
                "unreachable",
                f"The target is missed even at {self._value(bracket.lowest):g} dB: there is an error floor.",
            )
        flag = "--bits" if self._goal.bits else "--max-bits"
        return (
            "imprecise",
            f"Points near the target ran out of samples before the precision was reached; raise {flag}.",
        )


def _own_snr_key(scenario: Scenario) -> str:
    """The scheme's, unless the scenario states its SNR as Eb/N0 in place of that."""
    key, given = scenario.scheme.snr_key or "", scenario.settings.get
    return "ebn0_db" if key and given(key) is None and given("ebn0_db") is not None else key
