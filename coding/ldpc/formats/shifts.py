"""Tables of cyclic shifts: ``.qc`` files, and 5G's base graphs as 3GPP TS 38.212 lays them out.

In a ``.qc`` file, an entry V stands for a block of Z × Z that joins its check i to its bit (i + V) mod Z,
and -1 for an empty block. A bare table does not state Z, and is refused. This is a (12, 6) code of which 9
bits are sent:

    4 2 3            # block columns, block rows and Z
    0  1 -1 0
    2 -1  0 0
    1  1  1 0        # optional: 0 punctures a block column

Each line of a base graph has a row (which may be left out where it repeats), a column, and the shifts of the
eight sets:

    0;0;9;174;0;72;3;156;143;145
    ;1;117;97;0;110;26;143;19;131

Graph 1 holds up to k = 8448, and graph 2 up to 3840. Every row must have as many entries as the standard's:
save a modified graph as a ``.qc`` file. The message is padded with known zeros. Those and the first 2Z bits
are skipped, and the next n are sent; past the end, the bits repeat. With QPSK or QAM they go through the
standard's bit interleaver, and n must fill whole symbols.
"""

from typing import NamedTuple

import numpy as np

from ....numerics.arrays import Array
from ..matrix import MAX_EDGES, SparseMatrix, check_size
from ..quasi_cyclic import CORE_ROWS, INFORMATION_COLUMNS, SHIFT_SETS, BaseGraph, lift
from .lines import Lines, number_in

#: The entries in each row of the standard's two graphs. They show on which line a copy went wrong.
ROW_WEIGHTS = {
    1: (19, 19, 19, 19, 3, 8, 9, 7, 10, 9, 7, 8, 7, 6, 7, 7, 6, 6, 6, 6, 6, 6, 5,
        5, 6, 5, 5, 4, 5, 5, 5, 5, 5, 5, 5, 5, 5, 4, 5, 5, 4, 5, 4, 5, 5, 4),
    2: (8, 10, 8, 10, 4, 6, 6, 6, 4, 5, 5, 5, 4, 5, 5, 4, 5, 5, 4, 4, 4,
        4, 3, 4, 4, 3, 5, 3, 4, 3, 5, 3, 4, 4, 4, 4, 4, 3, 4, 4, 4, 4),
}  # fmt: skip
_LARGEST_SHIFT = 383


class PuncturedMatrix(NamedTuple):
    matrix: SparseMatrix
    is_sent: Array  #: bool, for each column


def parse_qc(lines: Lines) -> PuncturedMatrix:
    """Columns, rows and Z; the shifts; then, optionally, a line with 0 for each punctured block column."""
    columns, rows, size = lines.whole_numbers("the numbers of columns and rows, and Z,", 3, least=1)
    check_size(rows * size, columns * size)
    if rows * columns > MAX_EDGES:
        raise ValueError(f"a base matrix may have at most {MAX_EDGES} entries, not {rows * columns}")
    if lines.ahead and len(lines.ahead.filled) == rows > columns:  # the sizes were given rows first
        rows, columns = columns, rows
    base = [lines.whole_numbers(f"the shifts of row {row + 1}", columns, least=-1) for row in range(rows)]
    flags = [1] * columns
    if lines.ahead is not None:
        flags = lines.whole_numbers("the puncturing flags", columns, least=-1)
        if not set(flags) <= {0, 1}:
            raise ValueError(f"after the {rows} rows of shifts, only a line of 1s and 0s may follow")
    lines.finish("the puncturing flags")
    return PuncturedMatrix(lift(np.array(base), size), np.repeat(flags, size) == 1)


def parse_base_graph(lines: Lines) -> BaseGraph:
    """A line for each entry: its row (which may be left out where it repeats), column and eight shifts."""
    first_row = _entries(lines, row=0)
    number = 1 if max(first_row) >= INFORMATION_COLUMNS[2] + CORE_ROWS else 2
    weights = ROW_WEIGHTS[number]
    information = INFORMATION_COLUMNS[number]
    shifts = np.full((SHIFT_SETS, len(weights), information + len(weights)), -1)
    for row, weight in enumerate(weights):
        entries = _entries(lines, row) if row else first_row
        if len(entries) != weight:
            raise ValueError(
                f"row {row} ends here with {len(entries)} entries, "
                f"but in 5G's base graph {number} it has {weight}"
            )
        shared = list(entries)
        if row >= CORE_ROWS and (last := shared.pop()) != information + row:
            raise ValueError(f"row {row} must end in its own column, {information + row}, not in {last}")
        if max(shared) >= information + CORE_ROWS:
            raise ValueError(f"row {row} lists column {max(shared)}, which is not one of its own")
        shifts[:, row, list(entries)] = np.transpose(list(entries.values()))
    lines.finish(f"row {len(weights) - 1}, the last of 5G's base graph {number}")
    return BaseGraph(number, shifts)


def _entries(lines: Lines, row: int) -> dict[int, list[int]]:
    """The shifts in each column of one row."""
    what = f"row {row}'s number, first column and shifts"
    found_row, *numbers = lines.whole_numbers(what, 2 + SHIFT_SETS)
    if found_row != row:
        raise ValueError(f"row {row} must come next, not row {found_row}")
    entries: dict[int, list[int]] = {}
    while True:
        column, *shifts = numbers
        if entries and column <= max(entries):
            raise ValueError(f"the columns of row {row} must rise, but {column} follows {max(entries)}")
        if max(shifts) > _LARGEST_SHIFT:
            raise ValueError(f"a shift must be from 0 to {_LARGEST_SHIFT}, not {max(shifts)}")
        entries[column] = shifts
        if lines.ahead is None or len(entries) > max(ROW_WEIGHTS[1]):
            return entries
        cells = lines.ahead.filled
        if len(cells) != 2 + SHIFT_SETS:
            numbers = lines.whole_numbers(f"a column of row {row} and its shifts", 1 + SHIFT_SETS)
        elif number_in(cells[0]) == row:
            numbers = lines.whole_numbers(f"the entries of row {row}")[1:]
        else:
            return entries
