"""A systematic linear code, given by a sparse parity-check matrix."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Array, frozen
from . import peeling, planes
from .matrix import SparseMatrix, check_dense_size

#: A binary matrix with more entries is triangulated first. Both ways give the same codewords.
_PEELED_ENTRIES = 2**24


class Graph(NamedTuple):
    """The Tanner graph. Edges are numbered check by check; index arrays are uint32."""

    check_starts: Array  #: check c owns the edges from ``check_starts[c]`` up to ``check_starts[c + 1]``
    variables: Array  #: by edge
    doubled: Array  #: by edge: 1 where the coefficient is 2, else 0
    variable_starts: Array  #: likewise, into ``edges``
    edges: Array  #: edge numbers, variable by variable


@dataclass(frozen=True, eq=False, repr=False)
class LdpcCode:
    """An (n, k) code over GF(``order``) with generator [I | F]: a codeword starts with its message.

    Build one with ``from_checks``, ``seeded_code`` or ``read_alist``. It pickles without its dense matrices.

    >>> code = LdpcCode.from_checks([[1, 1, 1, 0], [1, 2, 0, 1]], order=3)
    >>> code, code.parity.tolist(), code.encode([1, 1]).tolist()
    (LdpcCode(n=4, k=2, order=3), [[2, 2], [2, 1]], [1, 1, 1, 0])
    """

    order: int
    columns: Array  #: position i of a codeword is column ``columns[i]`` of the matrix that was given
    _entries: Array  #: (3, edges): the row, position and value of each non-zero entry of H, row by row
    _packed_parity: Array  #: the columns of F that ``_steps`` do not give
    _steps: Array  #: (2, steps): in turn, a check of the graph and the parity position that it gives

    def __post_init__(self) -> None:
        # The kernels index by these arrays without bounds checks, and they may have come from a disk.
        rows, positions, values = self._entries
        checks, solved = self._steps
        if not (
            self._packed_parity.shape == planes.packed_shape(self.k, len(self._multiplied), self.order)
            and 0 <= positions.min() <= positions.max() < self.n
            and 1 <= values.min() <= values.max() < self.order
            and np.isin(checks, np.arange(len(np.unique(rows)))).all()
            and np.isin(solved, np.arange(self.k, self.n)).all()
        ):
            raise ValueError("these arrays are not those of one code: use LdpcCode.from_checks")

    @classmethod
    def from_checks(cls, checks: Any, *, order: int = 2) -> "LdpcCode":
        """The code over GF(``order``), 2 or 3, whose words satisfy H c = 0.

        ``checks`` is H, of shape (checks, n): rows of numbers, or a SciPy sparse matrix. Rows may be
        redundant: k is n minus the rank. Columns are moved if the last n - k of them are dependent.

        >>> LdpcCode.from_checks([[1, 1, 0], [0, 1, 1], [1, 0, 1]])
        LdpcCode(n=3, k=1, order=2)
        """
        if order not in (2, 3):
            raise ValueError(f"order must be 2 or 3, not {order}")
        matrix = SparseMatrix.of(checks, order)
        n = matrix.shape[1]
        if order == 2 and matrix.shape[0] * n > _PEELED_ENTRIES:
            steps, declared, constraints = peeling.peel(matrix)
        else:
            steps = np.zeros((2, 0), np.int64)
            declared = np.arange(n)
            constraints = matrix.dense()
        reduced, pivots = planes.row_reduce(constraints, order)
        free = np.setdiff1d(np.arange(len(declared)), pivots)
        if not 0 < len(free) < n:
            raise ValueError(f"checks must have a rank from 1 to {n - 1}, not {n - len(free)}")
        columns = np.concatenate([declared[free], np.setdiff1d(np.arange(n), declared[free])])
        position_of = np.argsort(columns)
        entries = np.array([matrix.rows, position_of[matrix.columns], matrix.values], np.int32)
        parity = reduced.take(free, axis=1).T * np.uint8(order - 1) % np.uint8(order)
        step_checks = np.searchsorted(np.unique(matrix.rows), steps[0])  # the graph leaves out empty rows
        graph_steps = frozen([step_checks, position_of[steps[1]]], np.uint32)
        return cls(order, frozen(columns), frozen(entries), planes.pack(parity, order), graph_steps)

    @property
    def n(self) -> int:
        """The symbols in a codeword."""
        return len(self.columns)

    @property
    def k(self) -> int:
        """The symbols in a message."""
        return self._packed_parity.shape[1]

    @cached_property
    def parity(self) -> Array:
        """F, dense and read-only: uint8 (k, n - k)."""
        if not self._steps.size:
            return frozen(planes.unpack(self._packed_parity, self.n - self.k))
        check_dense_size(self.k, self.n - self.k)
        parity = np.empty((self.k, self.n - self.k), np.uint8)
        for first in range(0, self.k, 1024):
            rows = np.arange(first, min(first + 1024, self.k))
            multiplied = planes.unpack(self._packed_parity[:, rows], len(self._multiplied))
            parity[rows] = self._completed(rows[:, None] == np.arange(self.k), multiplied)[:, self.k :]
        return frozen(parity)

    @cached_property
    def checks(self) -> Array:
        """H with its columns in codeword order, dense and read-only: uint8 (checks, n)."""
        rows, positions, values = self._entries
        matrix = np.zeros((rows[-1] + 1, self.n), np.uint8)
        matrix[rows, positions] = values
        return frozen(matrix)

    @cached_property
    def graph(self) -> Graph:
        """The Tanner graph of ``checks``, as the decoders walk it."""
        rows, positions, values = self._entries
        row_weights = np.unique(rows, return_counts=True)[1]
        column_weights = np.bincount(positions, minlength=self.n)
        return Graph(
            check_starts=frozen(np.cumsum([0, *row_weights]), np.uint32),
            variables=frozen(positions, np.uint32),
            doubled=frozen(values - 1, np.uint32),
            variable_starts=frozen(np.cumsum([0, *column_weights]), np.uint32),
            edges=frozen(np.argsort(positions, kind="stable"), np.uint32),
        )

    def encode(self, messages: ArrayLike) -> Array:
        """Symbols from 0 to ``order`` - 1, of shape (..., k), become uint8 codewords of shape (..., n).

        >>> LdpcCode.from_checks([[1, 1, 1]]).encode([[0, 1], [1, 1]]).tolist()
        [[0, 1, 1], [1, 1, 0]]
        """
        given = np.asarray(messages)
        if given.shape[-1:] != (self.k,):
            raise ValueError(f"messages must have shape (..., {self.k}), not {given.shape}")
        flat = _symbols(given, self.order).reshape(-1, self.k)
        multiplied = planes.unpack(planes.multiply(flat, self._packed_parity), len(self._multiplied))
        return self._completed(flat, multiplied).reshape(*given.shape[:-1], self.n)

    @cached_property
    def _multiplied(self) -> Array:
        """The parity positions that come from a product with ``_packed_parity``."""
        return np.setdiff1d(np.arange(self.k, self.n), self._steps[1])

    def _completed(self, messages: Array, multiplied: Array) -> Array:
        if not self._steps.size:
            return np.concatenate([messages, multiplied], axis=1)
        words = np.zeros((len(messages), self.n), np.uint8)
        words[:, : self.k] = messages
        words[:, self._multiplied] = multiplied
        peeling.solve(words, self.graph.check_starts, self.graph.variables, frozen(self._steps))
        return words

    def __repr__(self) -> str:
        return f"LdpcCode(n={self.n}, k={self.k}, order={self.order})"

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}


def _symbols(messages: Array, order: int) -> Array:
    if messages.dtype.kind not in "ub" or messages.max(initial=0) >= order:
        wrong = messages[~np.isin(messages, range(order))]
        if wrong.size:
            raise ValueError(f"messages must hold whole numbers from 0 to {order - 1}, not {wrong[0]}")
    return messages.astype(np.uint8, copy=False)
