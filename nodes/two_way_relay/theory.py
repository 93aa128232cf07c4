"""The two-way relay's bit error rate without a code, on links of equal gain in white noise."""

import math

from .settings import Method


def uncoded_error_rate(method: Method, snr: float) -> float:
    """From one end to the other. ``snr`` is a symbol's energy over N0, as a ratio.

    >>> [round(uncoded_error_rate(method, 4.0), 4) for method in ("routing", "pnc", "digital")]
    [0.0047, 0.0056, 0.007]
    """
    if snr == math.inf:
        return 0.0
    if snr == 0:
        return 0.5
    deviation = math.sqrt(0.5 / snr)
    hop = _tail(1 / deviation)
    if method == "routing":
        return _either(hop, hop)
    if method == "digital":
        return _either(_either(hop, hop), hop)
    # The relay hears -2, 0 or 2, and takes the bits to differ within this distance of 0.
    threshold = 1 + math.log1p(math.sqrt(-math.expm1(-8 * snr))) / (4 * snr)
    taken_for_equal = 2 * _tail(threshold / deviation)
    taken_for_unequal = _tail((2 - threshold) / deviation) - _tail((2 + threshold) / deviation)
    return _either((taken_for_equal + taken_for_unequal) / 2, hop)


def _tail(x: float) -> float:
    return math.erfc(x / math.sqrt(2)) / 2


def _either(one: float, other: float) -> float:
    """The chance of exactly one of two independent errors."""
    return one + other - 2 * one * other
