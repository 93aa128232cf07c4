"""Turning measurements into verdicts."""

from collections.abc import Sequence

from ..nodes.claims import Curve, Interval, Measurement, Verdict


def exactly(true: bool) -> Verdict:
    """The verdict of a check that involves no sampling."""
    return "holds" if true else "does not hold"


def below(measured: Interval, bound: float | Interval) -> Verdict:
    """Whether one quantity is under another, as far as their intervals can tell.

    >>> below((1, 2), 3), below((1, 2), (1.5, 4)), below((4, 5), 3)
    ('holds', 'undecided', 'does not hold')
    """
    low, high = bound if isinstance(bound, tuple) else (bound, bound)
    return "holds" if measured[1] <= low else "does not hold" if measured[0] > high else "undecided"


def within(measured: Interval, low: float, high: float) -> Verdict:
    """Whether a quantity lies from ``low`` to ``high``."""
    return all_of(below((low, low), measured), below(measured, high))


def all_of(*verdicts: Verdict) -> Verdict:
    """The verdict on several claims together: the worst of them."""
    if "does not hold" in verdicts:
        return "does not hold"
    if "undecided" in verdicts:
        return "undecided"
    return "holds"


def ber_curve(label: str, x: Sequence[float], points: Sequence[Measurement]) -> Curve:
    return Curve(label, x, [point.ber for point in points], [point.ber_interval for point in points])
