"""What Gabidulin and Reed-Solomon codes share: both evaluate a message polynomial at n points."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, frozen
from .field_kernels import Tables, matrix_product, solve, tables_of
from .fields import GaloisField
from .symbols import checked_symbols


class EvaluationCode(ABC):
    """An (n, k) code of distance n - k + 1 that corrects t = (n - k) // 2 errors, in its own metric.

    Messages and words lie along the last axis, as elements of ``field``. ``generator`` is (k, n) and
    ``parity_check`` is (n - k, n).
    """

    def __init__(self, field: GaloisField, generator: Array, parity_check: Array) -> None:
        self.field = field
        self.generator = generator
        self.parity_check = parity_check
        k, n = generator.shape
        self.k = k
        self.n = n
        self.distance = n - k + 1
        self.t = (n - k) // 2
        self._field_tables = tables_of(field)
        system = np.hstack([generator[:, :k].T, np.eye(k, dtype=np.int64)]).copy()
        solve(self._tables, system, k, 2 * k)
        self._recovery = system[:, k:]

    def encode(self, messages: ArrayLike) -> Array:
        """``messages`` of shape (..., k), with the lowest coefficient first, become (..., n) words.

        >>> from cochannel.coding.reed_solomon import ReedSolomonCode
        >>> code = ReedSolomonCode(GaloisField(7), 4, 2, points=[0, 1, 2, 3])
        >>> code.encode([1, 2])  # 1 + 2x
        array([1, 3, 5, 0])
        """
        return self._times(self._checked("messages", messages, self.k), self.generator.T)

    def syndrome(self, words: ArrayLike) -> Array:
        """``words`` of shape (..., n) become (..., n - k) syndromes, which are 0 for codewords.

        >>> from cochannel.coding.reed_solomon import ReedSolomonCode
        >>> code = ReedSolomonCode(GaloisField(7), 4, 2, points=[0, 1, 2, 3])
        >>> code.syndrome([1, 3, 5, 0])
        array([0, 0])
        """
        return self._times(self._checked("words", words, self.n), self.parity_check)

    def correct(self, received: ArrayLike) -> tuple[Array, Array]:
        """The codeword within t of each ``received`` word, shape (..., n), and flags of shape (...).

        A flag is true where there is no such codeword, and that word comes back unchanged. With more
        than t errors, a codeword that is found is not the one that was sent.

        >>> from cochannel.coding.reed_solomon import ReedSolomonCode
        >>> code = ReedSolomonCode(GaloisField(7), 4, 2, points=[0, 1, 2, 3])
        >>> code.correct([1, 3, 6, 0])
        (array([1, 3, 5, 0]), array(False))
        """
        words = np.array(self._checked("received", received, self.n), np.int64, order="C")
        rows = words.reshape(-1, self.n)
        failed = self._correct_rows(rows, frozen(self._times(rows, self.parity_check)))
        return words, failed.reshape(words.shape[:-1])

    def decode(self, received: ArrayLike) -> tuple[Array, Array]:
        """The message of each ``received`` word, shape (..., k), and flags of shape (...).

        A flag is true where decoding failed and the message means nothing.

        >>> from cochannel.coding.reed_solomon import ReedSolomonCode
        >>> code = ReedSolomonCode(GaloisField(7), 4, 2, points=[0, 1, 2, 3])
        >>> code.decode([1, 3, 6, 0])
        (array([1, 2]), array(False))
        """
        words, failed = self.correct(received)
        return self._times(words[..., : self.k], self._recovery), failed

    @abstractmethod
    def _correct_rows(self, words: Array, syndromes: Array) -> Array:
        """Correct ``words`` in place, and return which of them could not be."""

    @property
    def _tables(self) -> Tables:
        powers, logarithms, zech, minus_one = self._field_tables
        return frozen(powers), frozen(logarithms), frozen(zech), minus_one  # pickling makes them writable

    def _checked(self, name: str, values: ArrayLike, length: int) -> Array:
        return checked_symbols(name, values, self.field.order, (length,))

    def _times(self, vectors: Array, matrix: Array) -> Array:
        rows = frozen(vectors.reshape(-1, vectors.shape[-1]), np.int64)
        product = matrix_product(self._tables, rows, frozen(matrix, np.int64))
        return product.reshape(*vectors.shape[:-1], len(matrix))


def checked_points(field: GaloisField, n: int, k: int, most: int, points: ArrayLike | None) -> Array:
    """The n evaluation points of a code that may be ``most`` long: α^0 to α^(n-1) unless given."""
    if not 1 <= k <= n <= most:
        raise ValueError(f"n and k must satisfy 1 <= k <= n <= {most}, but n is {n} and k is {k}")
    chosen = checked_symbols("points", field.exp[:n] if points is None else points, field.order)
    if chosen.shape != (n,):
        raise ValueError(f"points must be {n} field elements, not an array of shape {chosen.shape}")
    return chosen.astype(np.int64)
