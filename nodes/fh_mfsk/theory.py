"""Closed forms for FH-MFSK on a clean channel: Timor's bounds, and the false alarms of presence mode.

Throughout, ``users`` send at once, each one of ``tones`` tones in each of ``chips`` chips. Equation
numbers are those of U. Timor, "Improved Decoding Scheme for Frequency-Hopped Multilevel FSK System".
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cache

#: An upper bound on the bit error rate, from the numbers of users, tones and chips.
Bound = Callable[[int, int, int], float]


def occupancy(users: float, tones: int) -> float:
    """The chance that some other user sends in a given cell: Timor's (16).

    >>> occupancy(users=3, tones=2)
    0.75
    """
    return 1 - (1 - 1 / tones) ** (users - 1)


def conventional_bound(users: int, tones: int, chips: int) -> float:
    """An upper bound on the bit error rate of the conventional decoder, from (15).

    >>> round(conventional_bound(216, 512, 11), 6)
    0.000995
    """
    return min(tones / 4 * occupancy(users, tones) ** chips, 0.5)


def timor_bound(users: int, tones: int, chips: int) -> float:
    """An upper bound on the bit error rate of Timor's decoder: his (25).

    Where that does not apply, the conventional bound still does, and is returned.

    >>> round(timor_bound(345, 512, 11), 5)
    0.00092
    """
    p = occupancy(users, tones)
    if p == 0:
        return 0.0
    passing = p * (1 + (tones - 1) * (1 - p) * p ** (chips - 2))
    return min(tones / 4 * (p * min(passing, 1)) ** chips, 0.5)


def most_users(bound: Bound, tones: int, chips: int, ber: float) -> int:
    """The most users for which ``bound`` stays within ``ber``, whether or not they would have addresses.

    >>> most_users(conventional_bound, 512, 11, 1e-3), most_users(timor_bound, 512, 11, 1e-3)
    (216, 345)
    """
    users = 1
    while bound(users + 1, tones, chips) <= ber:
        users += 1
    return users


@cache
def false_alarm_chance(tones: int, chips: int, active: int) -> float:
    """How often presence mode declares a silent user active, on a clean channel.

    Signatures have ``chips`` cells out of ``tones`` tones. Those of the ``active`` other users are drawn
    without replacement.

    Each of a signature's cells lies on tones - 2 others, and no other passes through two of them, so
    inclusion and exclusion over the cells that stay dark is exact.

    >>> round(false_alarm_chance(7, 7, 10), 7)
    0.0887104
    """
    others = tones * (tones - 1) - 1
    ways = sum(
        (-1) ** dark * math.comb(chips, dark) * _avoiding(others, dark * (tones - 2), active)
        for dark in range(chips + 1)
    )
    return float(ways)


def _avoiding(population: int, marked: int, drawn: int) -> Fraction:
    """The chance that a draw misses every marked member. The two sizes can swap, so the smaller counts."""
    few, many = sorted((marked, drawn))
    return Fraction(math.comb(population - many, few), math.comb(population, few))
