"""Closed forms for one attempt at acquisition. The thesis has none; these are the project's own."""

import math
from collections.abc import Mapping

import numpy as np

from ...coding.composite import CompositeCode


def chip_error(ec_n0: float, interferers: int) -> float:
    """The chance that a hard chip is wrong, among that many ``interferers`` of equal power.

    ``ec_n0`` is the energy of one chip over N0, as a ratio.

    >>> round(chip_error(1.0, interferers=0), 4)
    0.0786
    """
    from scipy.special import ndtr
    from scipy.stats import binom

    against = np.arange(interferers + 1)
    margins = (1 + interferers - 2 * against) * math.sqrt(2 * ec_n0)
    return float((binom.pmf(against, interferers, 0.5) * ndtr(-margins)).sum())


def vote_error(sizes: Mapping[int, int], p: float) -> float:
    """The exact chance that a vote goes wrong, a tie counting half, if each chip does with chance ``p``.

    ``sizes`` says how many disjoint estimates have each number of chips.

    >>> round(vote_error({1: 3}, 0.1), 3)
    0.028
    """
    from scipy.stats import binom

    # An estimate is wrong if an odd number of its chips are.
    groups = sorted((count, (1 - (1 - 2 * p) ** size) / 2) for size, count in sizes.items())
    most, chance = groups.pop()  # the largest group is not convolved: only its tail is needed
    wrong = np.ones(1)
    for count, other_chance in groups:
        wrong = np.convolve(wrong, binom.pmf(np.arange(count + 1), count, other_chance))
    so_far = np.flatnonzero(wrong)
    half, odd = divmod(sum(sizes.values()), 2)
    lost = binom.sf(half - so_far, most, chance)
    if not odd:
        lost += binom.pmf(half - so_far, most, chance) / 2
    return float((wrong[so_far] * lost).sum())


def majority_success(code: CompositeCode, p: float) -> float:
    """The chance that majority logic finds the phase of ``code``, if each chip is wrong with chance ``p``.

    An approximation for one-step components: it takes the k votes as independent, but they share chips.
    """
    parts = enumerate(code.components)
    return math.prod((1 - vote_error(code.estimate_sizes(j), p)) ** part.k for j, part in parts)


def soft_correlation_success(n: int, ec_n0: float) -> float:
    """The chance that soft correlation over one period of ``n`` chips finds the phase, at Ec/N0 ``ec_n0``.

    Exact in noise alone, for a preamble whose autocorrelation is -1 at every other phase.

    >>> round(soft_correlation_success(31, ec_n0=0.0), 4)  # a guess
    0.0323
    """
    from scipy.special import log_ndtr

    x, step = np.linspace(-10, 10, 4001, retstep=True)
    exponent = -x * x / 2 + (n - 1) * log_ndtr(x + math.sqrt(2 * (n + 1) * ec_n0))
    return min(1.0, float(np.exp(exponent).sum() * step / math.sqrt(2 * math.pi)))
