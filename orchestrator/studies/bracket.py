"""Where to sample next, to find where a noisy, rising error rate crosses a target.

Positions are integers. The answer rests on two probes only: the last that is shown to meet the target
and the first beyond it that is shown to miss. Cheap probes find the neighbourhood; samples then go to
two flanks, one on each side of the estimated crossing, because a probe right on it could never be decided.
"""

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


@dataclass
class Bracket:
    target: float
    start: int
    lowest: int
    highest: int
    span: Callable[[float], int]  #: how far apart the two deciding probes may be, near a position
    stride: Callable[[int, int], int]  #: the next position out from one, in a direction of ±1
    probes: dict[int, Ratio] = field(default_factory=dict)
    spent: set[int] = field(default_factory=set)  #: probes that may take no more samples

    def meets(self, position: int) -> bool:
        return self.probes[position].interval(CONFIDENCE)[1] <= self.target

    def misses(self, position: int) -> bool:
        return self.probes[position].interval(CONFIDENCE)[0] > self.target

    def is_open(self, position: int) -> bool:
        """Whether more samples at ``position`` could tell something."""
        if position not in self.probes:
            return len(self.probes) < MAX_PROBES
        return not (position in self.spent or self.meets(position) or self.misses(position))

    def shown(self) -> tuple[int | None, int | None]:
        """The last position shown to meet the target, and the first beyond it shown to miss."""
        meet = max(filter(self.meets, self.probes), default=None)
        beyond = [position for position in self.probes if meet is None or position > meet]
        return meet, min(filter(self.misses, beyond), default=None)

    @property
    def is_precise(self) -> bool:
        meet, miss = self.shown()
        return meet is not None and miss is not None and miss - meet <= self.span((meet + miss) / 2)

    def reversal(self) -> tuple[int, int] | None:
        """Two probes whose rates fall, beyond doubt, where they should rise."""
        bounds = {position: self.probes[position].interval(0.999) for position in sorted(self.probes)}
        return next(((a, b) for a in bounds for b in bounds if a < b and bounds[a][0] > bounds[b][1]), None)

    def positions(self) -> Iterator[int]:
        """The positions to deepen, one by one. The caller updates ``probes`` and ``spent`` in between."""
        yield from self._settle(self.start)
        # Look once to each side, where a curve that is not monotonic would show.
        for side, direction in zip(self.shown(), (-1, 1), strict=True):
            if side is not None and all(
                (other - side) * direction <= 4 * self.span(side) for other in self.probes
            ):
                yield from self._settle(self._clamp(self.stride(side, direction)))

    def answer(self) -> float:
        """``crossing``, unless the two probes around it say otherwise. NaN if the samples cannot tell."""
        below, above = self._leaning()
        blind = below is not None and self._is_shallow(below) and not self.probes[below].errors
        if not self.probes or (blind and below != self.shown()[0] and not self.is_precise):
            return math.nan
        crossing = self.crossing()
        if below is None or above is None or (direct := self._fit([below, above])) is None:
            return crossing
        # Far probes, where the curve has bent, can pull the fit to where no line between these two crosses.
        share = min(max((crossing - below) / (above - below), 0), 1)
        ends = zip(*(self.probes[position].interval(0.999) for position in (below, above)), strict=True)
        low, high = (first ** (1 - share) * second**share for first, second in ends)
        return crossing if low <= self.target <= high else direct

    def crossing(self) -> float:
        """Where a line through the nearby probes meets the target."""
        below, above = self._leaning()
        if below is None or above is None:
            return self.lowest - 1 if below is None else below
        span = self.span(below)
        near = [x for x in self.probes if below - 2 * span <= x <= above + 2 * span]
        near = [x for x in near if x > below or not self.misses(x)]  # a bump is no part of this slope
        fitted = self._fit(near if 1 < span >= above - below else [below, above])
        meet, miss = self.shown()
        if fitted is None or not below - span <= fitted <= above + span or span == 1:
            fitted = (below + above) / 2
        return min(
            max(fitted, self.lowest if meet is None else meet),
            (self.highest if miss is None else miss) - 1e-6,
        )

    def _settle(self, position: int | None) -> Iterator[int]:
        while position is not None:
            if self.is_open(position):
                yield position
            while position in self.probes and self.is_open(position) and self._is_shallow(position):
                yield position
            position = self._next()

    def _next(self) -> int | None:
        meet, miss = self.shown()
        hopeful = [
            x
            for x, ratio in self.probes.items()
            if miss is not None and x > miss and ratio.rate <= self.target
        ]
        if (doubtful := next(filter(self.is_open, hopeful), None)) is not None:
            return doubtful
        if self.is_precise or meet == self.highest or miss == self.lowest:
            return None
        below, above = self._leaning()
        if below is None or above is None:
            edge, direction = (min(self.probes), -1) if below is None else (max(self.probes), 1)
            further = self._clamp(self.stride(edge, direction))
            return further if self.is_open(further) else self._outward(edge, -direction)
        crossing, width = self.crossing(), above - below
        if width > self.span(crossing):
            middle = round(min(max(crossing, below + max(1, width / 4)), above - max(1, width / 4)))
            if middle not in self.probes and self.is_open(middle):
                return middle
        flanks = [
            self._outward(flank, side) for flank, side in zip(self._flanks(crossing), (-1, 1), strict=True)
        ]
        return min((flank for flank in flanks if flank is not None), key=self._units, default=None)

    def _leaning(self) -> tuple[int | None, int | None]:
        """As ``shown``, but by the estimates alone."""
        miss = self.shown()[1]
        under = [
            x for x, ratio in self.probes.items() if ratio.rate <= self.target and (miss is None or x < miss)
        ]
        below = max(under, default=None)
        return below, min((x for x in self.probes if below is None or x > below), default=None)

    def _flanks(self, crossing: float) -> tuple[int, int]:
        """Two positions a span apart, well clear of the crossing, with as many samples already as can be."""
        meet, miss = self.shown()
        span = self.span(crossing if meet is None else (meet + crossing) / 2)
        centred = math.floor(crossing - (span - 1) / 2)
        options = {centred, *self.probes, *(position - span for position in self.probes)}
        clear = [low for low in options if low == centred or 0.25 <= (crossing - low) / span <= 0.75]

        def merit(low: int) -> tuple[int, int, float]:
            done = (meet is not None and meet >= low) + (miss is not None and miss <= low + span)
            return done, self._units(low) + self._units(low + span), -abs(low - centred - 0.1)

        low = max(clear, key=merit)
        return self._clamp(low), self._clamp(low + span)

    def _outward(self, position: int, direction: int) -> int | None:
        """The first open position from here on in ever longer steps, unless that side is already shown."""
        shown, step = self.shown()[direction > 0], self.span(position)
        while shown is None or (shown - position) * direction > 0:
            if self.is_open(position):
                return position
            if position == (position := self._clamp(position + direction * step)):
                break
            step *= 2
        return None

    def _fit(self, positions: list[int]) -> float | None:
        """Where a line through the logarithms of the rates meets the target."""
        usable = {x: self.probes[x] for x in positions if self.probes[x].errors}
        if len(usable) < 2:
            return None
        weights = [
            1 / math.log(high / max(low, high * 1e-6))
            for low, high in (r.interval() for r in usable.values())
        ]
        origin, heights = min(usable), [math.log(ratio.rate / self.target) for ratio in usable.values()]
        slope, intercept = np.polyfit([x - origin for x in usable], heights, 1, w=weights)
        return float(origin - intercept / slope) if slope > 0 else None

    def _is_shallow(self, position: int) -> bool:
        known = [ratio for ratio in self.probes.values() if ratio.failed_trials > 1]
        rarest = min(known, key=lambda ratio: ratio.rate, default=None)
        burst = max(4, rarest.variance * rarest.units / rarest.rate if rarest else 0)
        return self._units(position) * self.target < SCOUTING_BURSTS * burst

    def _units(self, position: int) -> int:
        return self.probes.get(position, Ratio()).units

    def _clamp(self, position: int) -> int:
        return min(max(position, self.lowest), self.highest)
