"""Turning measurements into verdicts. A measured quantity is an interval, and all of it counts."""

import math

from ..nodes.claims import Interval, Verdict


def exactly(true: bool) -> Verdict:
    """The verdict of a check that involves no sampling."""
    return "holds" if true else "does not hold"


def below(measured: Interval, bound: float | Interval) -> Verdict:
    """Whether one quantity is under another, as far as their intervals can tell.

    >>> below((1, 2), 3), below((1, 2), (1.5, 4)), below((4, 5), 3)
    ('holds', 'undecided', 'does not hold')
    """
    low, high = bound if isinstance(bound, tuple) else (bound, bound)
    if measured[1] <= low:
        return "holds"
    if measured[0] > high:
        return "does not hold"
    return "undecided"


def at_least(measured: Interval, bound: float) -> Verdict:
    """Whether a quantity reaches ``bound``.

    >>> at_least((4, 5), 3), at_least((2, 5), 3), at_least((1, 2), 3)
    ('holds', 'undecided', 'does not hold')
    """
    return below((bound, bound), measured)


def within(measured: Interval, low: float, high: float) -> Verdict:
    """Whether a quantity lies from ``low`` to ``high``.

    >>> within((2, 3), 1, 4), within((0, 3), 1, 4), within((5, 6), 1, 4), within((-1, 0), 1, 4)
    ('holds', 'undecided', 'does not hold', 'does not hold')
    """
    return all_of(at_least(measured, low), below(measured, high))


def all_of(*verdicts: Verdict) -> Verdict:
    """The verdict on several claims together: the worst of them.

    >>> all_of("holds", "undecided"), all_of("undecided", "does not hold")
    ('undecided', 'does not hold')
    """
    if "does not hold" in verdicts:
        return "does not hold"
    if "undecided" in verdicts:
        return "undecided"
    return "holds"


def difference_of(first: Interval, second: Interval) -> Interval:
    """Every value of ``first`` - ``second`` that the intervals allow. Two infinite ends allow any.

    >>> difference_of((5, 6), (1, 3)), difference_of((5, math.inf), (math.inf, math.inf))
    ((2, 5), (-inf, inf))
    """
    low = first[0] - second[1]
    high = first[1] - second[0]
    return (-math.inf if math.isnan(low) else low, math.inf if math.isnan(high) else high)


def ratio_of(users: Interval, baseline: Interval) -> Interval:
    """Every ratio of two numbers of users that the intervals allow. The baseline counts as at least 1.

    >>> ratio_of((30, 40), (10, 20))
    (1.5, 4.0)
    """
    return users[0] / max(baseline[1], 1), users[1] / max(baseline[0], 1)


def best_of(*intervals: Interval) -> Interval:
    """The interval of the largest of several quantities.

    >>> best_of((1, 5), (2, 3))
    (2, 5)
    """
    return max(low for low, _ in intervals), max(high for _, high in intervals)
