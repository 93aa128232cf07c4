"""Quasi-cyclic codes: lifting a base matrix, and 5G's choice of size and rate matching."""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, frozen
from .code import LdpcCode
from .matrix import MAX_LENGTH, SparseMatrix, check_edges, check_size
from .rate_matching import RateMatchedCode

#: 5G's lifting sizes are a × 2^j up to 384, and the place of a here selects the set of shifts.
_SET_FACTORS = (2, 3, 5, 7, 9, 11, 13, 15)
_SHIFT_SETS = {
    factor << power: index
    for index, factor in enumerate(_SET_FACTORS)
    for power in range(8)
    if factor << power <= 384
}
SHIFT_SETS = len(_SET_FACTORS)
#: The first rows of a base graph share their parity columns. Each later row has one of its own.
CORE_ROWS = 4
INFORMATION_COLUMNS = {1: 22, 2: 10}


def lift(base: Array, size: int) -> SparseMatrix:
    """Replace each entry V of ``base`` by a block that joins check i to bit (i + V) mod ``size``.

    An entry of -1 is an empty block.

    >>> lift(np.array([[1, -1]]), 3).dense().tolist()
    [[0, 1, 0, 0, 0, 0], [0, 0, 1, 0, 0, 0], [1, 0, 0, 0, 0, 0]]
    """
    shape = (base.shape[0] * size, base.shape[1] * size)
    check_size(*shape)
    block_rows, block_columns = np.nonzero(base >= 0)
    check_edges(len(block_rows) * size)
    shifts = base[block_rows, block_columns]
    within = np.arange(size)
    rows = block_rows[:, None] * size + within
    columns = block_columns[:, None] * size + (within + shifts[:, None]) % size
    return SparseMatrix.from_ones(shape, rows.ravel(), columns.ravel())


@dataclass(frozen=True, eq=False)
class BaseGraph:
    """Base graph ``number``, 1 or 2, of 3GPP TS 38.212, section 5.3.2."""

    number: int
    shifts: Array  #: (sets, rows, columns), with -1 for an empty block

    def code(self, n: int, k: int, bits_per_symbol: int = 1) -> RateMatchedCode:
        """The code that sends ``n`` bits for ``k``, as redundancy version 0 of one code block.

        The known zeros that pad the message, and the checks whose own parity bit is never sent, are taken
        out of the mother code: they tell a decoder nothing. With several ``bits_per_symbol``, the bits are
        interleaved as in section 5.4.2.2, which gives the message the best-protected bits of each symbol.
        """
        if not 1 <= k <= n <= MAX_LENGTH:
            raise ValueError(f"a code needs 1 <= k <= n <= {MAX_LENGTH}, not k = {k} and n = {n}")
        if n % bits_per_symbol:
            raise ValueError(f"5G needs n to be a multiple of a symbol's {bits_per_symbol} bits, not {n}")
        size = self._lifting_size(k)
        whole = lift(self.shifts[_SHIFT_SETS[size]], size)
        padded_k = INFORMATION_COLUMNS[self.number] * size
        # From here on, positions are counted without the padding.
        circular_buffer = np.arange(min(2 * size, k), k + whole.shape[0])
        sent = np.resize(circular_buffer, n)
        checks = max(int(sent.max()) + 1 - k, CORE_ROWS * size)
        is_parity = whole.columns >= padded_k
        kept = (whole.rows < checks) & (is_parity | (whole.columns < k))
        positions = np.where(is_parity, whole.columns - (padded_k - k), whole.columns)
        matrix = SparseMatrix.from_ones((checks, k + checks), whole.rows[kept], positions[kept])
        mother = LdpcCode.from_checks(matrix)
        if mother.k != k or (mother.columns != np.arange(mother.n)).any():
            raise ValueError(f"the parity columns of this base graph are dependent at Z = {size}")
        return RateMatchedCode(mother, frozen(sent.reshape(bits_per_symbol, -1).T.ravel()))

    def _lifting_size(self, k: int) -> int:
        """The least Z that holds ``k`` bits. Graph 2 uses fewer of its columns for short messages."""
        columns = INFORMATION_COLUMNS[self.number]
        if self.number == 2:
            for most_bits, fewer_columns in ((640, 9), (560, 8), (192, 6)):
                if k <= most_bits:
                    columns = fewer_columns
        if k > (most := columns * max(_SHIFT_SETS)):
            raise ValueError(f"5G's base graph {self.number} holds up to k = {most} bits, not {k}")
        return min(size for size in _SHIFT_SETS if columns * size >= k)
