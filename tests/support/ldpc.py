"""Small parity-check matrices, long ones of the standards' shapes, and the files that hold them."""

import numpy as np
from scipy import sparse

from cochannel.coding.ldpc.formats.shifts import ROW_WEIGHTS

HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
#: The (9, 4) product of two parity checks. One of its six rows is redundant.
PRODUCT = np.vstack([np.kron(np.eye(3, dtype=int), [1, 1, 1]), np.kron([1, 1, 1], np.eye(3, dtype=int))])
#: A (12, 6) code whose last 3 bits are punctured.
TINY_QC = "4 2 3\n\n0 1 -1 0\n2 -1 0 0\n\n1 1 1 0\n"


def as_alist(matrix):
    """Columns first. Give the transpose for a file with its rows first."""
    lists = [sparse.lil_array(side).rows for side in (matrix.T, matrix)]
    weights = [[len(members) for members in side] for side in lists]
    lines = [matrix.shape[::-1], map(max, weights), *weights]
    lines += [[member + 1 for member in members] for side in lists for members in side]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def base_graph(number):
    """Random shifts (sets, rows, columns) in the shape of one of 5G's base graphs."""
    rng = np.random.default_rng(number)
    weights = ROW_WEIGHTS[number]
    information = {1: 22, 2: 10}[number]
    shifts = np.full((8, len(weights), information + len(weights)), -1)
    for row, column in [(0, 0), (1, 0), (3, 0), (0, 1), (1, 1), (1, 2), (2, 2), (2, 3), (3, 3)]:
        shifts[:, row, information + column] = (row, column) == (1, 0)
    for row, weight in enumerate(weights):
        if row >= 4:
            shifts[:, row, information + row] = 0
        missing = weight - np.count_nonzero(shifts[0, row] >= 0)
        first = [row % 2] if row else [0, 1]  # the punctured columns need many checks
        columns = [*first, *rng.permutation(np.arange(2, information))[: missing - len(first)]]
        shifts[:, row, columns] = rng.integers(0, 384, (8, missing))
    return shifts


def as_base_graph_table(shifts):
    lines = ["Row index;Column index;Set index;;;;;;;", ";;0;1;2;3;4;5;6;7"]
    for row in range(shifts.shape[1]):
        for place, column in enumerate(np.flatnonzero(shifts[0, row] >= 0)):
            lines.append(";".join(map(str, ["" if place else row, column, *shifts[:, row, column]])))
    return "\n".join(lines) + "\n"


def accumulator_code(n, k):
    """A random matrix of DVB-S2's shape: message columns of weights 8 and 3, then a staircase of parity."""
    rng = np.random.default_rng(0)
    columns = np.repeat(np.arange(k), np.where(np.arange(k) < 0.4 * k, 8, 3))
    rows = rng.permutation(len(columns)) % (n - k)
    message = sparse.csr_array((np.ones(len(rows)), (rows, columns))) > 0
    return sparse.hstack([message, sparse.eye_array(n - k) + sparse.eye_array(n - k, k=-1)], "csr", np.uint8)
