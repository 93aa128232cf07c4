"""Closed forms and bounds for the bit error rate on white noise, with equal gains."""

import numpy as np
from scipy.special import ndtr

from ...numerics.arrays import Array, integers_to_bits
from .layout import CodewordLayout, chance_of_zero


def single_bit_bound(layout: CodewordLayout, noise_density: float) -> float:
    """The rate of a receiver that is told every bit but the one it decides. No detector does better.

    ``noise_density`` is N0, in the units of the layout's amplitudes squared. In GF(3) the distance depends
    on the data. Its mean is used, which by convexity keeps this a lower bound.
    """
    power = layout.amplitudes.astype(np.float64) ** 2
    checks = layout.checks
    weights = np.count_nonzero(layout.chips[:, 1], axis=1)
    distances = np.repeat(4 * layout.information_amplitude**2 * weights[:, None], layout.bits, axis=1)
    for user in range(layout.users):
        moves = checks.steps[user] > 0
        # A ternary symbol jumps by 2 if the user's other terms add up to 0, and otherwise by 1.
        squared_jumps = 4 if layout.prime == 2 else 1 + 3 * chance_of_zero(moves.sum(axis=0) - 1)
        distances[user] += moves @ (squared_jumps * power[checks.positions(user)])
    return float(_confusion(distances, noise_density).mean())


def information_rate(layout: CodewordLayout, noise_density: float, unit_size: int, *, jointly: bool) -> float:
    """The bit error rate from the information symbols alone, which ``unit_size`` users share.

    It is exact for complex correlation. ``jointly`` gives the union bound of block MAP instead.
    """
    signals = layout.information_amplitude * layout.chips[:, 1].astype(np.float64)
    if unit_size == 1:
        return float(_confusion(4 * (signals**2).sum(axis=1), noise_density).mean())
    wrong_bits = _union_bound if jointly else _correlation_errors
    whole_units, users_left = divmod(layout.users, unit_size)
    errors = 0.0
    if whole_units:
        errors += whole_units * wrong_bits(signals[:unit_size], noise_density)
    if users_left:
        errors += wrong_bits(signals[:users_left], noise_density)
    rate = errors / layout.users
    return min(rate, 0.5) if jointly else rate


def _confusion(squared_distance: Array, noise_density: float) -> Array:
    """The chance that noise carries a signal nearer to another one at this distance."""
    return ndtr(-np.sqrt(squared_distance / (2 * noise_density)))


def _every_choice_of_signs(members: int) -> Array:
    return 2.0 * integers_to_bits(np.arange(2**members), members) - 1


def _union_bound(signals: Array, noise_density: float) -> float:
    """A bound on the mean number of wrong bits in a block, when its users are decided jointly."""
    signs = _every_choice_of_signs(len(signals))
    changes = signs[:, None] - signs
    squared_distances = ((changes @ (signals @ signals.T)) * changes).sum(axis=2)
    wrong_bits = np.count_nonzero(changes, axis=2) * _confusion(squared_distances, noise_density)
    return wrong_bits.sum(axis=1).mean()


def _correlation_errors(signals: Array, noise_density: float) -> float:
    """The mean number of wrong bits in a block, when each user's is the sign of a correlation."""
    signs = _every_choice_of_signs(len(signals))
    products = signals @ signals.T
    deviations = np.sqrt(products.diagonal() * noise_density / 2)
    return ndtr(-signs * (signs @ products) / deviations).sum(axis=1).mean()
