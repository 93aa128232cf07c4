"""The kernels that compare samples with the points of a constellation. The noise has N0 = 1.

``samples`` has shape (tables, count, values), and ``points`` (tables, values, points): each run of samples
has a table of points of its own. If ``powers`` is given, in the shape of ``samples``, each value came with
that power gain, and ``samples`` are what a matched filter made of them.
"""

import numpy as np

from ...numerics.arrays import Array, frozen
from ...numerics.jit import kernel, lean

_LEAST_LIKELIHOOD = 1e-30


def nearest_points(samples: Array, points: Array, powers: Array | None = None) -> Array:
    """The number of the nearest point to each sample: shape (tables, count).

    >>> nearest_points(np.array([[[0.9], [-3.0]]]), np.array([[[-1.0, 0.0, 1.0]]])).tolist()
    [[2, 0]]
    """
    found = np.empty(samples.shape[:2], np.int64)
    _nearest(found, *_as_arguments(samples, powers, points))
    return found


def log_posteriors(
    samples: Array, points: Array, sums: Array, chances: Array, prime: int, powers: Array | None = None
) -> Array:
    """ln P(field symbol | sample) but for a constant: float32 (tables, count, symbols, prime).

    Each point has the field symbols ``sums`` (points, symbols), and the prior ``chances`` (points,).
    """
    weights = np.zeros((*samples.shape[:2], sums.shape[1], prime))
    _weigh(weights, *_as_arguments(samples, powers, points), frozen(sums), frozen(chances))
    return np.log(np.maximum(weights, _LEAST_LIKELIHOOD).astype(np.float32))


def _as_arguments(samples: Array, powers: Array | None, points: Array) -> tuple[Array, Array | None, Array]:
    if powers is not None:
        powers = frozen(powers, np.float32)
    return frozen(samples, np.float32), powers, frozen(points, np.float64)


@lean
def _measure(
    distances: Array, samples: Array, powers: Array | None, points: Array, table: int, index: int
) -> int:
    """Fill in the squared distances to the points, but for a constant, and return where the least is."""
    best = 0
    least = np.inf
    for point in range(points.shape[2]):
        distance = 0.0
        for value in range(points.shape[1]):
            sample = samples[table, index, value]
            signal = points[table, value, point]
            if powers is None:
                distance += (sample - signal) ** 2
            else:
                distance += (powers[table, index, value] * signal - 2 * sample) * signal
        distances[point] = distance
        best = point if distance < least else best
        least = min(least, distance)
    return best


@kernel
def _nearest(found: Array, samples: Array, powers: Array | None, points: Array) -> None:
    distances = np.empty(points.shape[2])
    for table in range(samples.shape[0]):
        for index in range(samples.shape[1]):
            found[table, index] = _measure(distances, samples, powers, points, table, index)


@kernel
def _weigh(
    weights: Array, samples: Array, powers: Array | None, points: Array, sums: Array, chances: Array
) -> None:
    distances = np.empty(points.shape[2])
    for table in range(samples.shape[0]):
        for index in range(samples.shape[1]):
            least = distances[_measure(distances, samples, powers, points, table, index)]
            for point in range(len(distances)):
                if distances[point] - least < 80:  # anything further is below the least likelihood
                    weight = chances[point] * np.exp(least - distances[point])
                    for symbol in range(sums.shape[1]):
                        weights[table, index, symbol, sums[point, symbol]] += weight
