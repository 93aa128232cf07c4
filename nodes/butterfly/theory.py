"""The closed form for routing on white noise."""

import math
from collections.abc import Mapping

import numpy as np

from ...numerics.arrays import Array
from .plan import prefers_direct


def routing_error_rate(amplitudes: Mapping[str, Array]) -> float:
    """The exact bit error rate of uncoded routing: a bit is wrong after an odd number of wrong hops.

    ``amplitudes`` holds those of each kind of link, in noise with N0 = 1.

    >>> clean = np.full(2, 100.0)
    >>> routing_error_rate({"uplink": clean, "direct": clean, "relay": np.zeros(1), "downlink": clean})
    0.25
    """
    flips = {}
    for kind, links in amplitudes.items():
        flips[kind] = np.array([math.erfc(amplitude) / 2 for amplitude in links])
    at_relay_2 = _in_series(flips["uplink"], flips["relay"])
    wrong = _in_series(at_relay_2, flips["downlink"][:, None])  # by destination and source
    np.fill_diagonal(wrong, np.where(prefers_direct(amplitudes), flips["direct"], wrong.diagonal()))
    return float(wrong.mean())


def _in_series(first: Array, second: Array) -> Array:
    """The chance that just one of two hops flips a bit."""
    return first + second - 2 * first * second
