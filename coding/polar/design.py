"""Choosing a polar code's mother length, rate matching and information set.

Reliabilities come from the Gaussian approximation: an LLR is described by its variance alone. The fit of
mutual information to that variance is from Brännström, Rasmussen and Grant, "Convergence Analysis and
Optimal Scheduling for Multiple Concatenated Codes".
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from ...numerics.arrays import Array

_H1 = 0.3073
_H2 = 0.8935
_H3 = 1.1064
_SURE = 4000.0  # the largest variance whose dual float64 can hold
#: The block error rate under plain successive cancellation that a design aims at. A list decoder works
#: at an SNR where that is still poor.
_DESIGN_ERROR_RATE = 0.1
#: Below this rate a longer mother code gains too little over repetition to pay for its decoding.
_LOWEST_RATE = 1 / 8


@dataclass(frozen=True, eq=False)
class Design:
    size: int  #: the mother code's length, a power of two
    sent: Array  #: for each sent bit, its position in the mother codeword
    known: Array  #: shortened positions: not sent, and always 0
    active: Array  #: the inputs that are not frozen, in rising order


def design(length: int, active: int) -> Design:
    """Of repeating, puncturing and shortening to ``length`` bits, the one that needs the lowest SNR."""
    size = 1 << (min(length, round(active / _LOWEST_RATE)) - 1).bit_length()
    none = np.arange(0)
    if size <= length:
        layouts = [(size, np.arange(length) % size, none)]
    else:
        positions = np.arange(size)
        layouts = [(size, positions[:length], positions[length:]), (size, positions[-length:], none)]
        if active <= size // 2:
            layouts.append((size // 2, np.arange(length) % (size // 2), none))
    fits = (_fitted(mother, sent, known, active) for mother, sent, known in layouts)
    return min(fits, key=lambda fit: fit[0])[1]


def _fitted(size: int, sent: Array, known: Array, active: int) -> tuple[float, Design]:
    """The channel LLR variance at which this layout meets the design error rate, and its design there."""
    low = 1e-4
    high = 400.0
    best = np.arange(0)
    for _ in range(20):
        middle = (low * high) ** 0.5
        channel = middle * np.bincount(sent, minlength=size)
        channel[known] = _SURE
        variances = _polarised(channel)
        variances[known] = -1  # freezing these inputs is what makes the same outputs 0
        best = np.argsort(variances, kind="stable")[-active:]
        if ndtr(-np.sqrt(variances[best]) / 2).sum() > _DESIGN_ERROR_RATE:
            low = middle
        else:
            high = middle
    return high, Design(size, sent, known, np.sort(best))


def _polarised(channel: Array) -> Array:
    """The variance of each input's LLR, given all earlier inputs."""
    nodes = channel[None]
    while nodes.shape[1] > 1:
        first, second = np.split(nodes, 2, axis=1)
        nodes = np.stack([_dual(_dual(first) + _dual(second)), first + second], axis=1).reshape(
            -1, first.shape[1]
        )
    return nodes[:, 0]


def _dual(variance: Array) -> Array:
    """The variance of the LLR whose mutual information is one minus this one's."""
    log_information = _H3 * _log_complement(-np.log(2) * _H1 * np.clip(variance, 1e-170, _SURE) ** _H2)
    return (-_log_complement(_log_complement(log_information) / _H3) / np.log(2) / _H1) ** (1 / _H2)


def _log_complement(x: Array) -> Array:
    """log(1 - exp(x)) for negative x, accurate at both ends."""
    return np.where(x > -1, np.log(-np.expm1(x)), np.log1p(-np.exp(np.minimum(x, -1))))
