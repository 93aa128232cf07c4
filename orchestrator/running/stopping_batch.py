"""At which batch a rule says stop: exactly, within a table of batches, and roughly, ahead of time."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...nodes.counts import Counts
from ...numerics.intervals import Ratio
from ..execution.batch_table import BatchTable, RunningTotals
from ..scenario.stop_rule import FEWEST_FAILED_TRIALS

#: Given a point's counts and run time so far, the reason to stop, if there is one. It does not read flows.
Rule = Callable[[Counts, float], str | None]

#: No 95 % interval of a ``Ratio`` spans fewer standard errors. The normal one, which is narrower, spans 3.92.
NARROWEST_INTERVAL = 3.8
#: A forecast goes no further than this many times the batches that it rests on.
FURTHEST_FORECAST = 100


class Stop(NamedTuple):
    """How much of a table is counted."""

    rows: int
    seconds: float  #: the point's run time after them
    reason: str | None  #: None if the point goes on
    counts: Counts  #: the point's, after them


def first_stop(
    rule: Rule,
    before: Counts,
    table: BatchTable,
    seconds: tuple[float, float],
    relative_width: float | None = None,
) -> Stop:
    """Where a point that has ``before`` would have stopped, had it asked ``rule`` after each row.

    ``seconds`` are its run time before and after the table, which the rows share equally. The rule is
    asked about single rows only if it is met at the end, or where the interval may have been as narrow as
    ``relative_width`` for a while.

    >>> table = BatchTable.of([Counts(1, Ratio.of([3], [100]))] * 4)
    >>> first_stop(lambda now, _: "errors" if now.bits.errors > 5 else None, Counts(), table, (0, 8))[:3]
    (2, 4.0, 'errors')
    """
    start, end = seconds
    after = table.added_to(before)
    at_the_end = Stop(len(table), end, rule(after, end), after)
    rows: Sequence[int] = []
    if at_the_end.reason:
        rows = range(len(table) - 1)
    elif relative_width and len(table) > 1:
        rows = _rows_that_may_be_narrow(before.bits, table, relative_width)
    if rows:
        totals = RunningTotals(before, table)
        for row in rows:
            moment = start + (end - start) * (row + 1) / len(table)
            if reason := rule(totals.after(row), moment):
                return Stop(row + 1, moment, reason, table.part(0, row + 1).added_to(before))
    return at_the_end


def _rows_that_may_be_narrow(before: Ratio, table: BatchTable, relative_width: float) -> list[int]:
    """The rows after which the standard error is small enough for an interval of that width."""

    def running(name: str) -> np.ndarray:
        return float(getattr(before, name)) + np.cumsum(table.columns[f"bits.{name}"], dtype=np.float64)

    errors = running("errors")
    errors_squared = running("errors_squared")
    rate = errors / np.maximum(running("units"), 1)
    # The squared deviations of the trials' errors from the rate, less all that rounding could have added.
    deviations = (
        errors_squared - 2 * rate * running("units_times_errors") + rate**2 * running("units_squared")
    )
    deviations -= 1e-9 * errors_squared
    narrow = NARROWEST_INTERVAL**2 * deviations <= (relative_width * errors) ** 2
    return np.flatnonzero(narrow & (running("failed_trials") >= FEWEST_FAILED_TRIALS)).tolist()


class Forecast:
    """How many batches ``rule`` will ask for in all, if those to come are like those so far.

    It decides only how much runs ahead, never what is counted. It is no more than ``most_bits`` need.

    >>> forecast = Forecast(lambda counts, _: "errors" if counts.bits.errors >= 50 else None)
    >>> forecast.batches(Counts(2, Ratio.of([4, 6], [100, 100])), seconds=1.0)
    10
    """

    def __init__(self, rule: Rule, most_bits: float | None = None) -> None:
        self._rule = rule
        self._most_bits = most_bits
        self._expected = 1
        self._revise_at = 1.0

    def batches(self, counts: Counts, seconds: float) -> int:
        """The forecast, which is always more than ``counts`` has. It is revised only now and then."""
        if counts.batches >= self._revise_at:
            self._expected = self._extrapolate(counts, seconds)
            self._revise_at = min(1.5 * counts.batches, (counts.batches + self._expected) / 2)
        return max(self._expected, counts.batches + 1)

    def _extrapolate(self, counts: Counts, seconds: float) -> int:
        def is_met(batches: int) -> bool:
            return bool(self._rule(_scaled(counts, batches), seconds * batches / counts.batches))

        furthest = FURTHEST_FORECAST * counts.batches
        if self._most_bits and counts.bits.units:
            furthest = min(furthest, math.ceil(self._most_bits * counts.batches / counts.bits.units))
        if furthest <= counts.batches + 1 or not is_met(furthest - 1):
            return furthest
        return bisect_left(range(furthest), True, lo=counts.batches, key=is_met)


def _scaled(counts: Counts, batches: int) -> Counts:
    """``counts`` as they would be after so many batches like theirs."""

    def ratio(sums: Ratio) -> Ratio:
        scaled = {name: value * batches // counts.batches for name, value in vars(sums).items()}
        if scaled["units_squared"]:
            # Rounding down must not leave sums that no trials could have: their variance would be negative.
            rate = scaled["errors"] / scaled["units"]
            least = 2 * rate * scaled["units_times_errors"] - rate**2 * scaled["units_squared"]
            scaled["errors_squared"] = max(scaled["errors_squared"], math.ceil(least * (1 + 1e-9)))
        return Ratio(**scaled)

    factor = batches / counts.batches
    return Counts(
        batches=batches,
        bits=ratio(counts.bits),
        blocks=ratio(counts.blocks),
        good_bits=counts.good_bits * factor,
        air_seconds=counts.air_seconds * factor,
        hertz_seconds=counts.hertz_seconds * factor,
    )
