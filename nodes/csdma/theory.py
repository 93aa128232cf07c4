"""Closed forms for one user alone."""

import math


def uncoded_ber(ebn0: float, antennas: int, *, rayleigh: bool) -> float:
    """The bit error rate of coherent QPSK over one known path, with maximal-ratio combining.

    ``ebn0`` is a ratio, at each of the ``antennas``. The path has ``rayleigh`` fading, or none.

    >>> round(uncoded_ber(10, 1, rayleigh=True), 5), round(uncoded_ber(1, 1, rayleigh=False), 5)
    (0.02327, 0.07865)
    """
    if not rayleigh:
        return math.erfc(math.sqrt(antennas * ebn0)) / 2
    # (1 - μ)/2 with μ = √(γ / (1 + γ)), in a form that keeps its digits when γ is large.
    single = 1 / (2 * (1 + ebn0) * (1 + math.sqrt(ebn0 / (1 + ebn0))))
    return single**antennas * sum(math.comb(antennas - 1 + k, k) * (1 - single) ** k for k in range(antennas))
