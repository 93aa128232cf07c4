"""Gabidulin's rank-metric codes, with the modified Berlekamp-Massey decoder.

Section II of Plass, Richter and Vinck, "Coding Schemes for Crisscross Error Patterns".
"""

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, frozen
from ..numerics.jit import kernel, lean
from .evaluation import EvaluationCode, checked_points
from .field_kernels import Tables, add_product, berlekamp_massey, negative, solve, tables_of
from .fields import GaloisField
from .rank_metric import RankSpace, eliminate
from .symbols import checked_symbols


class GabidulinCode(EvaluationCode):
    """The words c_j = Σ m_i g_j^(q^i) over ``field`` = GF(q^N), with n at most N.

    A message m is ``k`` elements of the field and a word is ``n``. The rank ``distance`` is n - k + 1.
    It corrects every error of rank at most t, and so any t rows and columns of the N x n array that
    ``space.to_array`` gives. ``q`` is the field's characteristic unless given. The ``points`` g_j are
    α^j unless given, and must be independent over GF(q).

    >>> code = GabidulinCode(GaloisField(256), 8, 4)
    >>> array = code.space.to_array(code.encode([14, 238, 127, 26]))
    >>> array[2, :] = array[:, 5] = 1
    >>> code.decode(code.space.from_array(array))
    (array([ 14, 238, 127,  26]), array(False))
    """

    def __init__(
        self, field: GaloisField, n: int, k: int, *, q: int | None = None, points: ArrayLike | None = None
    ) -> None:
        space = RankSpace(field, q)
        g = checked_points(field, n, k, space.rows, points)
        self.space = space
        self.points = g
        if (rank := space.rank(g)) < n:
            raise ValueError(
                f"points must be independent over GF({space.q}), but {g.tolist()} has rank {rank}"
            )

        def moore(row: Array, first: int, stop: int) -> Array:
            return np.array(space.frobenius[np.arange(first, stop)[:, None] % space.rows, row], np.int64)

        # The paper's Theorem 2 reads as if h were free, but G·Hᵀ = 0 fixes it up to scale.
        system = np.ascontiguousarray(moore(np.roll(g, -1), k + 1 - n, k))
        solve(tables_of(field), system, n - 1, n)
        h = np.concatenate([[1], field.subtract(0, system[:, -1])])
        super().__init__(field, moore(g, 0, k), moore(h, 0, n - k))
        self._coordinates_in_h = np.full(field.order, -1, np.int32)
        self._coordinates_in_h[space.span(h)] = np.arange(space.q**n)

    def row_error_polynomial(self, syndrome: ArrayLike) -> Array:
        """Λ of the paper's equation (7) for one syndrome, or for its first few entries.

        Entry i belongs to x^(q^i). For an error of rank v ≤ t it has v + 1 entries, and its roots are
        the span of the error's symbols.

        >>> code = GabidulinCode(GaloisField(256), 8, 4)
        >>> polynomial = code.row_error_polynomial(code.syndrome([0, 9, 0, 9, 0, 0, 0, 0]))
        >>> len(polynomial), int(code.space.evaluate(polynomial, 9))
        (2, 0)
        """
        values = frozen(checked_symbols("syndrome", syndrome, self.field.order), np.int64)
        if values.ndim != 1:
            raise ValueError(f"syndrome must have one axis, not shape {values.shape}")
        work = np.empty((2, len(values) + 1), np.int64)
        rank = berlekamp_massey(self._tables, frozen(self.space.frobenius), values, work)
        return work[0, : rank + 1]

    def _correct_rows(self, words: Array, syndromes: Array) -> Array:
        tables = self.space.frobenius, self.space.leading, self.space.scalars, self._coordinates_in_h
        frobenius, leading, scalars, coordinates = map(frozen, tables)
        return _correct(self._tables, frobenius, leading, scalars, coordinates, syndromes, words)


@lean
def _find_roots(
    field: Tables, frobenius: Array, leading: Array, taps: Array, basis: Array, roots: Array
) -> int:
    """A basis of the roots of Λ, which is a linear map: the null space of its values at α^0 to α^(N-1)."""
    basis[:] = 0
    found = 0
    for power in range(len(frobenius)):
        x = field[0][power]
        value = 0
        for tap in range(len(taps)):
            value = add_product(field, value, taps[tap], frobenius[tap, x])
        independent, root = eliminate(field, leading, basis, value, x)
        if not independent:
            roots[found] = root
            found += 1
    return found


@kernel
def _correct(
    field: Tables,
    frobenius: Array,
    leading: Array,
    scalars: Array,
    coordinates_in_h: Array,
    syndromes: Array,
    words: Array,
) -> Array:
    """Steps 2 to 6 of the paper's decoder. The three failure exits are ours: the paper has none."""
    t = syndromes.shape[1] // 2
    q = np.uint32(len(scalars))
    failed = np.zeros(len(words), np.bool_)
    work = np.empty((2, syndromes.shape[1] + 1), np.int64)
    basis = np.empty((2, len(frobenius)), np.int64)
    roots = np.empty(len(frobenius), np.int64)
    system = np.empty((t, t + 1), np.int64)
    for row in range(len(words)):
        rank = berlekamp_massey(field, frobenius, syndromes[row], work)
        if rank == 0:
            continue
        if rank > t or _find_roots(field, frobenius, leading, work[0, : rank + 1], basis, roots) != rank:
            failed[row] = True
            continue
        for p in range(rank):  # equation (5); a negative row of the table is the inverse map
            for j in range(rank):
                system[p, j] = frobenius[-p, roots[j]]
            system[p, rank] = frobenius[-p, syndromes[row, p]]
        solve(field, system, rank, rank + 1)
        for j in range(rank):
            failed[row] |= coordinates_in_h[system[j, rank]] < 0
        if failed[row]:
            continue
        for j in range(rank):
            digits = np.uint32(coordinates_in_h[system[j, rank]])
            minus_root = negative(field, roots[j])
            for column in range(words.shape[1]):
                words[row, column] = add_product(field, words[row, column], minus_root, scalars[digits % q])
                digits = np.uint32(digits // q)
    return failed
