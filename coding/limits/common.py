"""What the Gaussian limits share: checking their arguments, and solving for Eb/N0."""

import math
from collections.abc import Callable

#: Solutions are sought within these values of Eb/N0, in dB.
LOWEST_DB = -40.0
HIGHEST_DB = 100.0


def check_sizes(**sizes: float) -> None:
    """Raise a ValueError unless each of the named sizes is at least 1."""
    for name, size in sizes.items():
        if not 1 <= size < math.inf:
            raise ValueError(f"{name} must be at least 1, but it is {size!r}")


def check_rate(name: str, rate: float) -> None:
    """Raise a ValueError unless an error rate is between 0 and 1."""
    if not 0 < rate < 1:
        raise ValueError(f"{name} must be above 0 and below 1, but it is {rate!r}")


def symbol_power(n: float, k: int, ebn0_db: float) -> float:
    """One user's mean power in a real symbol, where the noise has variance 1."""
    return 2 * k * 10 ** (ebn0_db / 10) / n


def least_ebn0_db(excess: Callable[[float], float]) -> float:
    """The Eb/N0 in dB at which ``excess`` falls to 0. It is infinite if that is outside the range."""
    from scipy.optimize import brentq

    # Most limits lie within a few dB of 0, so the bracket grows from there.
    low = -2.0
    high = 2.0
    while excess(high) > 0:
        if high == HIGHEST_DB:
            return math.inf
        low = high
        high = min(2 * high, HIGHEST_DB)
    while low < 0 and excess(low) <= 0:
        if low == LOWEST_DB:
            return -math.inf
        high = low
        low = max(2 * low, LOWEST_DB)
    return float(brentq(excess, low, high, xtol=1e-5))  # pyright: ignore[reportArgumentType]
