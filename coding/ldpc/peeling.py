"""Encoding long binary codes without a dense generator matrix.

This is the approximate triangulation of Richardson and Urbanke, "Efficient encoding of low-density
parity-check codes". A check with one unknown bit gives that bit; where there is none, a bit is declared
known. The checks that gave no bit (the gap) tie some declared bits to the others, and only they need
elimination. Standard codes are designed to have a small gap.
"""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array
from ...numerics.jit import kernel
from .matrix import MAX_ENTRIES, SparseMatrix

#: The most checks in the gap, times the code's length.
MAX_GAP_ENTRIES = 2 * MAX_ENTRIES


class Peeling(NamedTuple):
    steps: Array  #: (2, steps): in turn, a row of the matrix and the column that it gives
    declared: Array  #: the other columns, in rising order
    constraints: Array  #: uint8 (gap, declared): what the other rows come to, in the declared columns alone


def peel(matrix: SparseMatrix) -> Peeling:
    """Triangulate a binary matrix.

    Columns are declared from the left, so the message lies where plain elimination would put it. Only if
    that leaves too large a gap are the heaviest columns declared first.
    """
    checks, n = matrix.shape
    columns_of = _lists(matrix)
    rows_of = _lists(matrix.transposed())
    heaviest_first = sorted(range(n), key=lambda column: -len(rows_of[column]))
    for order in (list(range(n)), heaviest_first):
        steps = _steps(columns_of, rows_of, order)
        gap = np.setdiff1d(np.arange(checks), steps[0])
        if len(gap) * n <= MAX_GAP_ENTRIES:
            declared = np.setdiff1d(np.arange(n), steps[1])
            return Peeling(steps, declared, _constraints(columns_of, steps, gap, declared))
    raise ValueError(
        f"this matrix is too far from triangular to be encoded: more than {MAX_GAP_ENTRIES // n} of its "
        f"checks need dense elimination, which is the limit at a length of {n}"
    )


def _lists(matrix: SparseMatrix) -> list[list[int]]:
    """The columns of each row."""
    starts = np.searchsorted(matrix.rows, np.arange(matrix.shape[0] + 1)).tolist()
    columns = matrix.columns.tolist()
    return [columns[starts[row] : starts[row + 1]] for row in range(matrix.shape[0])]


def _steps(columns_of: list[list[int]], rows_of: list[list[int]], order: list[int]) -> Array:
    unknowns = [len(columns) for columns in columns_of]
    unknown_sum = [sum(columns) for columns in columns_of]  # names the column once only one is left
    known = [False] * len(rows_of)
    ready = [row for row, count in enumerate(unknowns) if count == 1]
    steps = []

    def learn(column: int) -> None:
        known[column] = True
        for row in rows_of[column]:
            unknowns[row] -= 1
            unknown_sum[row] -= column
            if unknowns[row] == 1:
                ready.append(row)

    for column in order:
        while ready:
            row = ready.pop()
            if unknowns[row] == 1:
                steps.append((row, unknown_sum[row]))
                learn(unknown_sum[row])
        if not known[column]:
            learn(column)
    return np.array(steps, np.int64).reshape(-1, 2).T


def _constraints(columns_of: list[list[int]], steps: Array, gap: Array, declared: Array) -> Array:
    """Substitute each step into the rows of the gap, the last step first."""
    if not len(gap):
        return np.zeros((0, len(declared)), np.uint8)
    # For each column, one bit for each row of the gap.
    involved = np.zeros((len(declared) + steps.shape[1], -(-len(gap) // 8)), np.uint8)
    for index, row in enumerate(gap.tolist()):
        involved[columns_of[row], index // 8] |= 1 << index % 8
    for row, column in steps.T[::-1].tolist():
        involved[columns_of[row]] ^= involved[column].copy()
    return np.unpackbits(involved[declared], axis=1, count=len(gap), bitorder="little").T


@kernel
def solve(words: Array, check_starts: Array, variables: Array, steps: Array) -> None:
    """Fill in the bits that ``steps`` give, as checks and positions of the graph. They must start as 0."""
    for frame in range(len(words)):
        word = words[frame]
        for step in range(steps.shape[1]):
            check = steps[0, step]
            bit = 0
            for edge in range(check_starts[check], check_starts[check + 1]):
                bit ^= word[variables[np.uint64(edge)]]
            word[steps[1, step]] = bit
