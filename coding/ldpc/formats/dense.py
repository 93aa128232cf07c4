"""A matrix written out in full, a row on each line, as a spreadsheet or ``numpy.savetxt`` saves it."""

import numpy as np

from ....numerics.arrays import Array
from ..matrix import MAX_EDGES, MAX_LENGTH, SparseMatrix, check_size, entry_fault
from .lines import Line, Lines, is_row_of_bits, number_in


def parse_dense(lines: Lines) -> SparseMatrix:
    """The matrix. Labels in front of its rows are skipped if the heading above them is empty."""
    first = lines.take("the first row")
    labels = _label_cells(first, lines.headings)
    margin = labels or _empty_cells_in_front(first)
    width = len(_row(first, margin))
    check_size(1, width)
    ones = [_ones(first, margin, width)]
    edges = len(ones[0])
    while lines.ahead is not None:
        line = lines.take("the next row")
        if not labels and any(line.cells[:margin]):
            raise ValueError(f"this row starts in a column that line {first.number} leaves empty")
        ones.append(_ones(line, margin, width))
        edges += len(ones[-1])
        if edges > MAX_EDGES or len(ones) > MAX_LENGTH:
            raise ValueError(f"a parity-check matrix may have at most {MAX_LENGTH} rows and {MAX_EDGES} ones")
    rows = np.repeat(np.arange(len(ones)), [len(row) for row in ones])
    return SparseMatrix.from_ones((len(ones), width), rows, np.concatenate(ones))


def _label_cells(first: Line, headings: list[Line]) -> int:
    """How many cells in front of each row label it, as pandas and R write them."""
    if headings and len(headings[-1].cells) == len(first.cells):
        unnamed = _empty_cells_in_front(headings[-1])
        if unnamed > _empty_cells_in_front(first):
            return unnamed
    return 0


def _empty_cells_in_front(line: Line) -> int:
    return line.cells.index(line.filled[0])


def _row(line: Line, margin: int) -> list[str]:
    cells = line.cells[margin:]
    if len(cells) == 1 and is_row_of_bits(cells[0]):
        return list(cells[0])
    return cells


def _ones(line: Line, margin: int, width: int) -> Array:
    cells = _row(line, margin)
    is_one = {}
    for cell in dict.fromkeys(cells):
        value = number_in(cell)
        if value not in (0, 1):
            place = f"column {cells.index(cell) + 1}"
            if not cell:
                raise ValueError(f"{place} is empty: write 0 for every zero")
            if value is None:
                raise ValueError(f"{place} must be 0 or 1, not {cell[:30]!r}")
            raise ValueError(f"in {place}, {entry_fault(value)}")
        is_one[cell] = value == 1
    if len(cells) != width:
        raise ValueError(f"this row has {len(cells)} entries, but the first has {width}")
    return np.flatnonzero(np.fromiter(map(is_one.__getitem__, cells), np.bool_, width))
