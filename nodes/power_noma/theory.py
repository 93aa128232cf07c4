"""The closed form for two uncoded BPSK users."""

import math


def two_user_error_rates(strong: float, weak: float, deviation: float) -> tuple[float, float]:
    """The bit error rates of the amplitudes ``strong`` > ``weak``, with hard cancellation.

    ``deviation`` is that of the noise in a real symbol.

    >>> [round(rate, 6) for rate in two_user_error_rates(1, 0.5, 0.25)]
    [0.011375, 0.034125]
    """

    def tail(distance: float) -> float:
        return math.erfc(distance / deviation / math.sqrt(2)) / 2 if deviation else 0.0

    first = (tail(strong + weak) + tail(strong - weak)) / 2
    after_an_error = (
        tail(strong - weak) - tail(strong + weak) + tail(2 * strong + weak) - tail(2 * strong - weak)
    )
    return first, tail(weak) + after_an_error / 2
