"""MacKay's alist format: the weights of a binary matrix, then its ones by columns and again by rows.

Lists may be padded with zeros. This is the (7, 4) Hamming code:

    7 3              # columns (n) and rows
    3 4              # the largest column and row weights
    2 2 2 3 1 1 1    # the weight of each column
    4 4 4            # the weight of each row
    1 2              # the rows of each column, counted from 1
    1 3
    2 3
    1 2 3
    1
    2
    3
    1 2 4 5          # the columns of each row
    1 3 4 6
    2 3 4 7
"""

import numpy as np

from ..matrix import SparseMatrix, check_edges, check_size
from .lines import Lines, number_in


def parse_alist(lines: Lines) -> SparseMatrix:
    """The matrix, padded with zeros or not. What the file lists first is taken as its columns."""
    if lines.ahead and len(lines.ahead.filled) == 3:
        order = lines.whole_numbers("the sizes")[2]
        raise ValueError(f"this is a non-binary code, over GF({order}), and only binary codes are read")
    n, checks = lines.whole_numbers("the numbers of columns and rows", 2)
    check_size(checks, n)
    largest = lines.whole_numbers("the largest column and row weights", 2)
    column_weights = _weights(lines, "column", n, largest[0])
    row_weights = _weights(lines, "row", checks, largest[1])
    if sum(row_weights) != sum(column_weights):
        raise ValueError(
            f"the row weights add up to {sum(row_weights)}, but the column weights to {sum(column_weights)}"
        )
    columns_of: list[set[int]] = [set() for _ in range(checks + 1)]  # the file counts from 1
    for column, weight in enumerate(column_weights, 1):
        for row in _members(lines, f"column {column}", weight, checks):
            columns_of[row].add(column)
    columns = []
    for row, weight in enumerate(row_weights, 1):
        members = _members(lines, f"row {row}", weight, n)
        if missing := members - columns_of[row]:
            raise ValueError(f"row {row} lists column {min(missing)}, which does not list that row")
        columns += members
    lines.finish("the last row")
    rows = np.repeat(np.arange(checks), row_weights)
    return SparseMatrix.from_ones((checks, n), rows, np.array(columns, np.int64) - 1)


def _weights(lines: Lines, kind: str, count: int, largest: int) -> list[int]:
    weights = lines.whole_numbers(f"the {kind} weights", count)
    if max(weights) > largest:
        raise ValueError(f"a {kind} has weight {max(weights)}, but the largest was given as {largest}")
    check_edges(sum(weights))
    return weights


def _members(lines: Lines, owner: str, weight: int, highest: int) -> set[int]:
    """One column's rows or one row's columns. They count from 1, and 0 pads."""
    padding_follows = not weight and lines.ahead and set(map(number_in, lines.ahead.filled)) == {0}
    if not weight and not padding_follows:
        return set()  # unpadded, its line is blank
    members = [number for number in lines.whole_numbers(f"the entries of {owner}") if number]
    if len(members) != weight:
        fault = f"{owner} lists {len(members)} entries, but its weight was given as {weight}"
        if len(members) == 2 * weight:
            fault += "; if each comes with a value, this is a non-binary code, and only binary codes are read"
        raise ValueError(fault)
    if max(members, default=0) > highest:
        raise ValueError(f"the entries of {owner} must be from 1 to {highest}, not {max(members)}")
    if len(set(members)) != weight:
        raise ValueError(f"{owner} lists an entry twice")
    return set(members)
