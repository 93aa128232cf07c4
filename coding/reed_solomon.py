"""Reed-Solomon codes with an errors-only decoder: the Hamming-metric baseline for rank codes."""

from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, frozen
from ..numerics.jit import kernel
from .evaluation import EvaluationCode, checked_points
from .field_kernels import Tables, add, add_product, berlekamp_massey, negative, solve
from .fields import GaloisField

MAX_LENGTH = 1024


class ReedSolomonCode(EvaluationCode):
    """The words c_j = m(x_j), for polynomials m of degree below k and distinct ``points`` x_j.

    A message is ``k`` elements of ``field`` and a word is ``n``, at most 1,024. The points are α^j unless
    given. The code corrects t = (n - k) // 2 wrong symbols, and takes no erasures.

    >>> code = ReedSolomonCode(GaloisField(256), 8, 4)
    >>> word = code.encode([1, 2, 3, 4])
    >>> word[[0, 5]] = 77
    >>> code.decode(word)
    (array([1, 2, 3, 4]), array(False))
    """

    def __init__(self, field: GaloisField, n: int, k: int, *, points: ArrayLike | None = None) -> None:
        available = field.order - 1 if points is None else field.order  # 0 is no power of α
        x = checked_points(field, n, k, min(available, MAX_LENGTH), points)
        self.points = x
        if len(set(x.tolist())) < n:
            raise ValueError(f"points must all differ, but they are {x.tolist()}")
        differences = field.subtract(x, x[:, None]) + np.eye(n, dtype=np.int64)
        weights = field.inverse(reduce(field.multiply, differences))
        powers = field.power(x, np.arange(n)[:, None])
        super().__init__(field, powers[:k], field.multiply(weights, powers[: n - k]))

    def _correct_rows(self, words: Array, syndromes: Array) -> Array:
        untwisted = frozen(np.arange(self.field.order)[None], np.int32)
        return _correct(
            self._tables, untwisted, frozen(self.points), frozen(self.parity_check), syndromes, words
        )


@kernel
def _correct(
    field: Tables, twists: Array, points: Array, checks: Array, syndromes: Array, words: Array
) -> Array:
    t = len(checks) // 2
    failed = np.zeros(len(words), np.bool_)
    work = np.empty((2, len(checks) + 1), np.int64)
    places = np.empty(t, np.int64)
    system = np.empty((t, t + 1), np.int64)
    for row in range(len(words)):
        errors = berlekamp_massey(field, twists, syndromes[row], work)
        if errors == 0 or errors > t:
            failed[row] = errors > t
            continue
        found = 0
        for place in range(len(points)):
            value = 0
            for tap in range(errors + 1):  # the locator reversed, so that 0 can be a point too
                value = add_product(field, work[0, tap], value, points[place])
            if value == 0:
                places[found] = place
                found += 1
        if found != errors:
            failed[row] = True
            continue
        for check in range(errors):
            for error in range(errors):
                system[check, error] = checks[check, places[error]]
            system[check, errors] = negative(field, syndromes[row, check])
        solve(field, system, errors, errors + 1)
        for error in range(errors):
            words[row, places[error]] = add(field, words[row, places[error]], system[error, errors])
    return failed
