"""A run's errors along its air time, in a bounded number of stretches that never span a timed event."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from ...nodes.counts import Counts
from ...numerics.intervals import Ratio

#: Past this many stretches, not counting those that events cut short, they are joined in pairs.
MOST_STRETCHES = 160


@dataclass(frozen=True)
class Stretch:
    """The errors between two moments of air time. Phase 0 lasts until the first event."""

    phase: int
    start_seconds: float
    end_seconds: float
    bits: Ratio
    blocks: Ratio


class _Total(NamedTuple):
    """All that had been counted by the end of some batch of a phase."""

    phase: int
    batches: int
    air_seconds: float
    bits: Ratio
    blocks: Ratio


class History:
    """One thread adds the running totals, and any may read.

    >>> history = History()
    >>> total = Counts()
    >>> for phase, errors in [(0, 1), (0, 2), (1, 40)]:
    ...     total += Counts(1, Ratio.of([errors], [100]), air_seconds=0.5)
    ...     history.add(phase, total)
    >>> [stretch.bits.errors for stretch in history.stretches()]
    [1, 2, 40]
    >>> [(stretch.start_seconds, stretch.bits.rate) for stretch in history.phases()]
    [(0.0, 0.015), (1.0, 0.4)]
    """

    def __init__(self) -> None:
        self._totals = [_Total(-1, 0, 0.0, Ratio(), Ratio())]
        self.stretch_batches = 1  #: how long a stretch is now

    def add(self, phase: int, counts: Counts) -> None:
        """``counts`` is the run's total so far. What is new in it must all belong to ``phase``."""
        total = _Total(phase, counts.batches, counts.air_seconds, counts.bits, counts.blocks)
        self._extend(self._totals, total)
        if len(self._totals) > MOST_STRETCHES + 2 * phase:
            self.stretch_batches *= 2
            fewer = self._totals[:1]
            for total in self._totals[1:]:
                self._extend(fewer, total)
            self._totals = fewer

    def stretches(self) -> list[Stretch]:
        """One after another, from the start. The last may still grow."""
        return [_between(start, end) for start, end in pairwise(list(self._totals))]

    def since_events(self) -> list[Stretch]:
        """For each stretch, everything from the start of its phase to its own end."""
        totals = list(self._totals)
        found = []
        start = totals[0]
        for before, end in pairwise(totals):
            if before.phase != end.phase:
                start = before
            found.append(_between(start, end))
        return found

    def phases(self) -> list[Stretch]:
        """Each phase that has a batch, as one stretch."""
        return list({stretch.phase: stretch for stretch in self.since_events()}.values())

    def _extend(self, totals: list[_Total], total: _Total) -> None:
        last = totals[-1]
        if last.phase == total.phase and last.batches - totals[-2].batches < self.stretch_batches:
            totals[-1] = total
        else:
            totals.append(total)


def _between(start: _Total, end: _Total) -> Stretch:
    bits = _difference(end.bits, start.bits)
    blocks = _difference(end.blocks, start.blocks)
    return Stretch(end.phase, start.air_seconds, end.air_seconds, bits, blocks)


def _difference(later: Ratio, earlier: Ratio) -> Ratio:
    return Ratio(**{name: value - getattr(earlier, name) for name, value in vars(later).items()})
