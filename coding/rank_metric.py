"""GF(q^N) as a space over GF(q): arrays, their rank, and linearized polynomials.

Sections II.A and II.B of Plass, Richter and Vinck, "Coding Schemes for Crisscross Error Patterns".
"""

from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, frozen
from ..numerics.jit import kernel, lean
from .field_kernels import Tables, add_product, multiply, negative, reciprocal, tables_of
from .fields import GaloisField
from .symbols import checked_symbols


class RankSpace:
    """Words over ``field`` = GF(q^N) as N x n arrays over GF(q), for any prime power q.

    ``q`` is the field's characteristic unless given, and ``rows`` is N.

    Symbol j is column j, and its coefficient of α^i lies in row i. For a prime q that is the symbol's
    base-q digit i. ``frobenius[i, x]`` is x^(q^i). A linearized polynomial is a list of coefficients
    whose entry i belongs to x^(q^i).

    >>> space = RankSpace(GaloisField(8))
    >>> space.to_array([3, 5, 6]).tolist(), int(space.rank([3, 5, 6]))
    ([[1, 1, 0], [1, 0, 1], [0, 1, 1]], 2)
    """

    def __init__(self, field: GaloisField, q: int | None = None) -> None:
        self.field = field
        self.q = field.characteristic if q is None else q
        sizes = [self.q**rows for rows in range(1, field.degree + 1)]
        if self.q < 2 or field.order not in sizes:
            raise ValueError(f"q must be the size of a subfield of GF({field.order}), not {q}")
        self.rows = sizes.index(field.order) + 1
        self._places = self.q ** np.arange(self.rows)
        self.frobenius = frozen([field.power(np.arange(field.order), p) for p in self._places], np.int32)
        self.scalars = frozen(_subfield(field, self.q))  #: GF(q)'s elements as elements of ``field``
        self._elements = self.span(field.exp[: self.rows])
        self._coordinates = np.argsort(self._elements)
        top = np.maximum(np.searchsorted(self._places, self._coordinates, "right") - 1, 0)
        #: For each element, its last non-zero row and the scalar there: what ``eliminate`` pivots on.
        self.leading = frozen([top, self.scalars[self._coordinates // self._places[top]]], np.int32)

    def span(self, basis: ArrayLike) -> Array:
        """Every combination over GF(q) of the field elements in ``basis``, shape (q^len(basis),).

        Base-q digit i of the index multiplies element i.

        >>> RankSpace(GaloisField(8)).span([3, 5])
        array([0, 3, 5, 6])
        """
        elements = np.zeros(1, np.int64)
        for element in np.asarray(basis):
            elements = self.field.add(self.field.multiply(self.scalars, element)[:, None], elements).ravel()
        return elements

    def to_array(self, words: ArrayLike) -> Array:
        """``words`` of shape (..., n) become (..., N, n) elements of ``GaloisField(q)``.

        >>> RankSpace(GaloisField(9)).to_array([1, 7]).tolist()
        [[1, 1], [0, 2]]
        """
        return self._coordinates[self._words(words)][..., None, :] // self._places[:, None] % self.q

    def from_array(self, arrays: ArrayLike) -> Array:
        """The inverse of ``to_array``: ``arrays`` of shape (..., N, n) become (..., n) symbols.

        >>> RankSpace(GaloisField(9)).from_array([[1, 1], [0, 2]])
        array([1, 7])
        """
        entries = checked_symbols("arrays", arrays, self.q)
        if entries.shape[-2:-1] != (self.rows,):
            raise ValueError(f"arrays must have shape (..., {self.rows}, n), not {entries.shape}")
        return self._elements[self._places @ entries.astype(np.int64)]

    def rank(self, words: ArrayLike) -> Array:
        """The rank over GF(q) of each of ``words``: shape (..., n) becomes (...).

        >>> RankSpace(GaloisField(8)).rank([[0, 0, 0], [5, 5, 0], [1, 2, 4]])
        array([0, 1, 3])
        """
        symbols = self._words(words)
        rows = frozen(symbols.reshape(-1, symbols.shape[-1]))
        ranks = _ranks(tables_of(self.field), frozen(self.leading), rows, self.rows)
        return ranks.reshape(symbols.shape[:-1])

    def evaluate(self, polynomial: ArrayLike, x: ArrayLike) -> Array:
        """The value of a linearized ``polynomial`` at each of the field elements ``x``.

        >>> RankSpace(GaloisField(8)).evaluate([1, 1], [0, 1, 2])  # x + x²
        array([0, 0, 6])
        """
        points = checked_symbols("x", x, self.field.order).astype(np.int64)
        terms = [
            self.field.multiply(coefficient, self.frobenius[i % self.rows, points])
            for i, coefficient in enumerate(self._words(polynomial))
        ]
        return reduce(self.field.add, terms)

    def compose(self, outer: ArrayLike, inner: ArrayLike) -> Array:
        """The symbolic product, outer(inner(x)). It is not commutative.

        >>> space = RankSpace(GaloisField(8))
        >>> space.compose([0, 1], [2]).tolist(), space.compose([2], [0, 1]).tolist()
        ([0, 4], [0, 2])
        """
        f = self._words(outer)
        g = self._words(inner)
        product = np.zeros(len(f) + len(g) - 1, np.int64)
        for i, coefficient in enumerate(f):
            term = self.field.multiply(coefficient, self.frobenius[i % self.rows, g])
            product[i : i + len(g)] = self.field.add(product[i : i + len(g)], term)
        return product

    def _words(self, words: ArrayLike) -> Array:
        symbols = checked_symbols("words", words, self.field.order)
        if not symbols.ndim or not symbols.shape[-1]:
            raise ValueError(f"words must have shape (..., n) with n at least 1, not {symbols.shape}")
        return symbols.astype(np.int64)


def _subfield(field: GaloisField, q: int) -> Array:
    """The image of each element of ``GaloisField(q)`` under an isomorphism into ``field``."""
    small = GaloisField(q)
    candidates = field.exp[: field.order - 1 : (field.order - 1) // (q - 1)]
    values = np.ones_like(candidates)
    for coefficient in small.digits(small.polynomial - q)[::-1]:
        values = field.add(field.multiply(values, candidates), coefficient)
    images = np.zeros(q, np.int64)
    images[small.exp[: q - 1]] = field.power(candidates[values == 0][0], np.arange(q - 1))
    return images


@lean
def eliminate(field: Tables, leading: Array, basis: Array, element: int, source: int) -> tuple[bool, int]:
    """One step of Gaussian elimination over GF(q): add ``element`` to ``basis`` if it is independent.

    ``basis`` is (2, N) and starts as zeros. ``source`` undergoes the same operations as ``element``.
    Returns whether ``element`` was independent and, if it was not, what became of ``source``.
    """
    while element != 0:
        row = leading[0, element]
        scalar = leading[1, element]
        if basis[0, row] == 0:
            scale = negative(field, reciprocal(field, scalar))
            basis[0, row] = multiply(field, element, scale)
            basis[1, row] = multiply(field, source, scale)
            return True, 0
        element = add_product(field, element, scalar, basis[0, row])
        source = add_product(field, source, scalar, basis[1, row])
    return False, source


@kernel
def _ranks(field: Tables, leading: Array, words: Array, rows: int) -> Array:
    ranks = np.zeros(len(words), np.int64)
    basis = np.empty((2, rows), np.int64)
    for row in range(len(words)):
        basis[:] = 0
        for symbol in words[row]:
            ranks[row] += eliminate(field, leading, basis, symbol, symbol)[0]
    return ranks
