"""Closed forms that the link's error rates are shown beside."""

import math

from ...numerics.arrays import from_decibels


def uncoded_bpsk(ebn0_db: float) -> float:
    """The bit error rate of BPSK on white noise.

    >>> f"{uncoded_bpsk(9.6):.0e}"
    '1e-05'
    """
    return math.erfc(math.sqrt(from_decibels(ebn0_db))) / 2
