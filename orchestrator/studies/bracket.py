"""Where to sample next, to find where a noisy, rising error rate crosses a target.

Positions are integers. The answer rests on two probes only: the last that is shown to meet the target
and the first beyond it that is shown to miss. Cheap probes find the neighbourhood; samples then go to
two flanks, one on each side of the estimated crossing, because a probe right on it could never be decided.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ...numerics.intervals import Ratio

#: A probe is judged again each time its samples double. Judging it at 99 % keeps the answer's level at 95 %.
CONFIDENCE = 0.99
#: A new probe runs until the target rate would have given this many bursts of errors.
SCOUTING_BURSTS = 8
MAX_PROBES = 80


@functools.lru_cache(maxsize=4096)
def _judging_interval(ratio: Ratio) -> tuple[float, float]:
    """Every step of a search asks about every probe again, and few have changed."""
    return ratio.interval(CONFIDENCE)


@dataclass
class Bracket:
    """The probes of one search, and what follows from them. It runs nothing itself.

    The caller takes positions from ``positions``, samples each, and stores its counts in ``probes``.
    """

    target: float  #: the error rate to meet
    start: int
    lowest: int
    highest: int
    span: Callable[[float], int]  #: how far apart the two deciding probes may be, near a position
    stride: Callable[[int, int], int]  #: the next position out from one, in a direction of ±1
    probes: dict[int, Ratio] = field(default_factory=dict)
    spent: set[int] = field(default_factory=set)  #: probes that may take no more samples

    def meets(self, position: int) -> bool:
        """Whether a probe's whole interval is at or under the target."""
        return _judging_interval(self.probes[position])[1] <= self.target

    def misses(self, position: int) -> bool:
        """Whether a probe's whole interval is over the target."""
        return _judging_interval(self.probes[position])[0] > self.target

    def is_open(self, position: int) -> bool:
        """Whether more samples at ``position`` could tell something."""
        if position not in self.probes:
            return len(self.probes) < MAX_PROBES
        return not (position in self.spent or self.meets(position) or self.misses(position))

    def is_shallow(self, position: int, bursts: int = SCOUTING_BURSTS) -> bool:
        """Whether the target rate would have given fewer than ``bursts`` bursts of errors at a probe."""
        known = [ratio for ratio in self.probes.values() if ratio.failed_trials > 1]
        rarest = min(known, key=lambda ratio: ratio.rate, default=None)
        errors_in_a_burst = max(4, rarest.variance * rarest.units / rarest.rate if rarest else 0)
        return self._units(position) * self.target < bursts * errors_in_a_burst

    def clean_trials_needed(self) -> int:
        """How many trials without an error show that the target is met."""
        return math.ceil(math.log((1 - CONFIDENCE) / 2) / math.log1p(-self.target))

    def shown(self) -> tuple[int | None, int | None]:
        """The last position shown to meet the target, and the first beyond it shown to miss."""
        meet = max(filter(self.meets, self.probes), default=None)
        beyond = [position for position in self.probes if meet is None or position > meet]
        return meet, min(filter(self.misses, beyond), default=None)

    @property
    def is_precise(self) -> bool:
        """Whether the two positions of ``shown`` are within a span of each other."""
        meet, miss = self.shown()
        return meet is not None and miss is not None and miss - meet <= self.span((meet + miss) / 2)

    def reversal(self) -> tuple[int, int] | None:
        """Two probes whose rates fall, beyond doubt, where they should rise."""
        intervals = {position: self.probes[position].interval(0.999) for position in sorted(self.probes)}
        for earlier, later in itertools.combinations(intervals, 2):
            if intervals[earlier][0] > intervals[later][1]:
                return earlier, later
        return None

    def positions(self) -> Iterator[int]:
        """The positions to deepen, one by one. The caller updates ``probes`` and ``spent`` in between."""
        yield from self._settle(self.start)
        # Look once to each side, where a curve that is not monotonic would show.
        for side, direction in zip(self.shown(), (-1, 1), strict=True):
            if side is None:
                continue
            furthest = max((other - side) * direction for other in self.probes)
            if furthest <= 4 * self.span(side):
                yield from self._settle(self._clamp(self.stride(side, direction)))

    def answer(self) -> float:
        """``crossing``, unless the two probes around it say otherwise. NaN if the samples cannot tell."""
        below, above = self._estimated_bracket()
        meet, _ = self.shown()
        is_blind = (
            below is not None and self.is_shallow(below) and (meet is None or not self.probes[below].errors)
        )
        if not self.probes or (is_blind and below != meet and not self.is_precise):
            return math.nan
        if (pooled := self._pooled_crossing()) is not None:
            return pooled
        crossing = self.crossing()
        if below is None or above is None:
            return crossing
        direct = self._fit([below, above])
        if direct is None:
            return crossing
        # Far probes, where the curve has bent, can pull the fit to where no line between these two crosses.
        share = min(max((crossing - below) / (above - below), 0), 1)
        low_below, high_below = self.probes[below].interval(0.999)
        low_above, high_above = self.probes[above].interval(0.999)
        low = low_below ** (1 - share) * low_above**share
        high = high_below ** (1 - share) * high_above**share
        return crossing if low <= self.target <= high else direct

    def crossing(self) -> float:
        """Where a line through the nearby probes meets the target."""
        below, above = self._estimated_bracket()
        if below is None:
            return self.lowest - 1
        if above is None:
            return below
        span = self.span(below)
        near = [below, above]
        if span > 1 and above - below <= span:
            near = [x for x in self.probes if below - 2 * span <= x <= above + 2 * span]
            near = [x for x in near if x > below or not self.misses(x)]  # a bump is no part of this slope
        fitted = self._fit(near)
        if fitted is None or not below - span <= fitted <= above + span or span == 1:
            fitted = (below + above) / 2
        meet, miss = self.shown()
        least = self.lowest if meet is None else meet
        most = self.highest if miss is None else miss
        return min(max(fitted, least), most - 1e-6)

    def _pooled_crossing(self) -> float | None:
        """Where samples ran out on a gentle slope, a line through all the probes between the shown two.

        Any two neighbours among those differ by little more than chance, and would place the answer badly.
        """
        meet, miss = self.shown()
        if meet is None or miss is None or self.is_precise:
            return None
        between = [position for position in self.probes if meet < position < miss]
        fitted = self._fit([meet, *between, miss]) if len(between) > 2 else None
        return fitted if fitted is not None and meet <= fitted < miss else None

    def _settle(self, position: int | None) -> Iterator[int]:
        """Scout ``position``, and then wherever the probes lead, until nothing more can be learnt."""
        while position is not None:
            if self.is_open(position):
                yield position
            while position in self.probes and self.is_open(position) and self.is_shallow(position):
                yield position
            position = self._next()

    def _next(self) -> int | None:
        meet, miss = self.shown()
        # A probe beyond the first miss that seems to meet the target may be a second crossing.
        for position, ratio in self.probes.items():
            if miss is not None and position > miss and ratio.rate <= self.target and self.is_open(position):
                return position
        if self.is_precise or meet == self.highest or miss == self.lowest:
            return None
        below, above = self._estimated_bracket()
        if below is None:
            return self._beyond(min(self.probes), -1)
        if above is None:
            return self._beyond(max(self.probes), 1)
        crossing = self.crossing()
        if above - below > self.span(crossing):
            margin = max(1, (above - below) / 4)
            middle = round(min(max(crossing, below + margin), above - margin))
            if middle not in self.probes and self.is_open(middle):
                return middle
        lower, upper = self._flanks(crossing)
        flanks = [self._first_open(lower, -1), self._first_open(upper, 1)]
        return min((flank for flank in flanks if flank is not None), key=self._units, default=None)

    def _beyond(self, edge: int, direction: int) -> int | None:
        """A stride out from the outermost probe or, if that is closed, an open position further in."""
        further = self._clamp(self.stride(edge, direction))
        return further if self.is_open(further) else self._first_open(edge, -direction)

    def _estimated_bracket(self) -> tuple[int | None, int | None]:
        """The last position whose estimate meets the target, and the next one probed.

        It ignores the intervals, except that it does not look past the first position shown to miss.
        """
        _, miss = self.shown()
        meeting = [x for x, ratio in self.probes.items() if ratio.rate <= self.target]
        below = max((x for x in meeting if miss is None or x < miss), default=None)
        above = min((x for x in self.probes if below is None or x > below), default=None)
        return below, above

    def _flanks(self, crossing: float) -> tuple[int, int]:
        """Two positions a span apart, well clear of the crossing, with as many samples already as can be."""
        meet, miss = self.shown()
        span = self.span(crossing if meet is None else (meet + crossing) / 2)
        centred = math.floor(crossing - (span - 1) / 2)
        options = {centred, *self.probes, *(position - span for position in self.probes)}
        clear = [low for low in options if low == centred or 0.25 <= (crossing - low) / span <= 0.75]

        def merit(low: int) -> tuple[int, int, float]:
            decided = [meet is not None and meet >= low, miss is not None and miss <= low + span]
            samples = self._units(low) + self._units(low + span)
            return decided.count(True), samples, -abs(low - centred - 0.1)

        low = max(clear, key=merit)
        return self._clamp(low), self._clamp(low + span)

    def _first_open(self, position: int, direction: int) -> int | None:
        """The first open position from here on in ever longer steps, unless that side is already shown."""
        meet, miss = self.shown()
        end = miss if direction > 0 else meet
        step = self.span(position)
        while end is None or (end - position) * direction > 0:
            if self.is_open(position):
                return position
            following = self._clamp(position + direction * step)
            if following == position:
                break
            position = following
            step *= 2
        return None

    def _fit(self, positions: list[int]) -> float | None:
        """Where a line through the logarithms of the rates meets the target."""
        usable = {x: self.probes[x] for x in positions if self.probes[x].errors}
        if len(usable) < 2:
            return None
        intervals = [ratio.interval() for ratio in usable.values()]
        weights = [1 / math.log(high / max(low, high * 1e-6)) for low, high in intervals]
        heights = [math.log(ratio.rate / self.target) for ratio in usable.values()]
        origin = min(usable)
        slope, intercept = np.polyfit([x - origin for x in usable], heights, 1, w=weights)
        return float(origin - intercept / slope) if slope > 0 else None

    def _units(self, position: int) -> int:
        return self.probes.get(position, Ratio()).units

    def _clamp(self, position: int) -> int:
        return min(max(position, self.lowest), self.highest)
