"""Deciding together the signs with which some overlapping signals were sent."""

import numpy as np

from ...numerics.arrays import Array, frozen
from ...numerics.jit import kernel

#: Up to this many signs are searched whole. More are left to expectation propagation.
MAX_SEARCHED_SIGNS = 8
_PROPAGATION_ROUNDS = 10
_PROPAGATION_STEP = 0.3


def costs_of_signs(matched: Array, gram: Array, noise: Array) -> Array:
    """For each signal, the squared distance to the nearest sum in which its sign is +1, less that for -1.

    With r the signals as they arrive and y the samples, ``matched`` is z = Re(r* y), of shape (groups,
    signals, frames), as is the result. ``gram`` is G = Re(r* r), of shape (groups, signals, signals, frames).
    Signs s then lie at a squared distance of s G s - 2 s z, but for a constant. ``noise`` (frames,) is the
    variance of a complex sample.

    >>> costs_of_signs(np.array([[[3.0], [-1.0]]]), np.eye(2).reshape(1, 2, 2, 1), np.ones(1)).tolist()
    [[[-12.0], [4.0]]]
    """
    if matched.shape[1] > MAX_SEARCHED_SIGNS:
        return _propagate(matched, gram, noise)
    costs = np.empty(matched.shape, np.float32)
    _search(costs, frozen(matched, np.float32), frozen(gram, np.float32))
    return costs


@kernel
def _search(costs: Array, matched: Array, gram: Array) -> None:
    """Binary digit i of a choice is 1 if sign i is +1. The diagonal of G adds the same to every choice."""
    groups, signals, frames = costs.shape
    distances = np.empty(frames, np.float32)
    nearest = np.empty((signals, 2, frames), np.float32)
    for group in range(groups):
        nearest.fill(np.inf)
        for choice in range(2**signals):
            distances.fill(0)
            for row in range(signals):
                weight = np.float32(-2 if choice >> row & 1 else 2)
                for frame in range(frames):
                    distances[frame] += weight * matched[group, row, frame]
                for column in range(row):
                    weight = np.float32(-2 if (choice >> row ^ choice >> column) & 1 else 2)
                    for frame in range(frames):
                        distances[frame] += weight * gram[group, row, column, frame]
            for row in range(signals):
                least = nearest[row, choice >> row & 1]
                for frame in range(frames):
                    least[frame] = distances[frame] if distances[frame] < least[frame] else least[frame]
        for row in range(signals):
            for frame in range(frames):
                costs[group, row, frame] = nearest[row, 1, frame] - nearest[row, 0, frame]


def _propagate(matched: Array, gram: Array, noise: Array) -> Array:
    """The costs by expectation propagation.

    Each sign's prior is replaced by a Gaussian, which is fitted again after every linear estimate. See
    Céspedes et al., "Expectation Propagation Detection for High-Order High-Dimensional MIMO Systems".
    """
    gram = np.moveaxis(gram, -1, 1).astype(np.float64)
    # The Gram matrix was rounded to float32, and counts as no more exact than that.
    variance = np.maximum(noise / 2, 1e-5 * gram.max(axis=(2, 3)))[..., None]
    evidence = np.moveaxis(matched, -1, 1) / variance
    identity = np.eye(evidence.shape[-1])
    prior_precision = np.ones_like(evidence)
    prior_pull = np.zeros_like(evidence)  # the mean times the precision
    pull = prior_pull
    for _ in range(_PROPAGATION_ROUNDS):
        covariance = np.linalg.inv(gram / variance[..., None] + identity * prior_precision[..., None])
        means = (covariance @ (evidence + prior_pull)[..., None])[..., 0]
        variances = covariance.diagonal(axis1=2, axis2=3)
        # What the samples and the other members say of a sign, without its own prior.
        precision = 1 / variances - prior_precision
        pull = means / variances - prior_pull
        sign_means = np.tanh(pull)
        sign_variances = np.maximum(1 - sign_means**2, 1e-4)
        fitted_precision = 1 / sign_variances - precision
        fitted_pull = sign_means / sign_variances - pull
        step = np.where(fitted_precision > 0, _PROPAGATION_STEP, 0)
        prior_precision = prior_precision + step * (fitted_precision - prior_precision)
        prior_pull = prior_pull + step * (fitted_pull - prior_pull)
    return np.moveaxis(-4 * variance * pull, 1, -1)
