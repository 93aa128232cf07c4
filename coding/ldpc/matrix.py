"""A parity-check matrix as a list of its non-zero entries, and the limits on its size."""

from typing import Any, NamedTuple

import numpy as np

from ...numerics.arrays import Array

MAX_LENGTH = 2**16
MAX_EDGES = 2**20
MAX_ENTRIES = 2**28  #: of a matrix that has to be held densely


class SparseMatrix(NamedTuple):
    """The non-zero entries, row by row and from left to right. Make one with ``of`` or ``from_ones``."""

    shape: tuple[int, int]
    rows: Array
    columns: Array
    values: Array

    @classmethod
    def of(cls, matrix: Any, order: int = 2) -> "SparseMatrix":
        """From rows of numbers or a SciPy sparse matrix, whose entries must be symbols of GF(``order``).

        >>> SparseMatrix.of([[1, 0, 1.0], [0, 1, 0]]).columns
        array([0, 2, 1])
        """
        if isinstance(matrix, cls):
            _check_symbols(matrix.values, order)
            return matrix
        is_sparse = hasattr(matrix, "tocoo")
        try:
            given = matrix if is_sparse else np.asarray(matrix)
        except ValueError:
            raise ValueError("a parity-check matrix must have rows of one length") from None
        if given.ndim != 2:
            raise ValueError(f"a parity-check matrix must have two axes, not the shape {given.shape}")
        if given.dtype.kind not in "biuf":
            raise ValueError(f"a parity-check matrix must hold real numbers, not {given.dtype}")
        check_size(*given.shape)
        if is_sparse:
            check_edges(matrix.nnz)
            rows, columns, values = _entries_of_sparse(given)
        else:
            check_edges(int(np.count_nonzero(given)))
            rows, columns = np.nonzero(given)
            values = given[rows, columns]
        _check_symbols(values, order)
        return cls((int(given.shape[0]), int(given.shape[1])), rows, columns, values.astype(np.uint8))

    @classmethod
    def from_ones(cls, shape: tuple[int, int], rows: Array, columns: Array) -> "SparseMatrix":
        """A binary matrix from the distinct places of its ones, in any order."""
        places = np.sort(rows.astype(np.int64) * shape[1] + columns)
        return cls(shape, places // shape[1], places % shape[1], np.ones(len(places), np.uint8))

    def transposed(self) -> "SparseMatrix":
        """The transpose of a binary matrix."""
        return self.from_ones((self.shape[1], self.shape[0]), self.columns, self.rows)

    def dense(self) -> Array:
        """All entries, as uint8."""
        check_dense_size(*self.shape)
        matrix = np.zeros(self.shape, np.uint8)
        matrix[self.rows, self.columns] = self.values
        return matrix


def check_size(rows: int, columns: int) -> None:
    """Refuse a shape that is empty or too large."""
    if min(rows, columns) < 1 or max(rows, columns) > MAX_LENGTH:
        raise ValueError(
            f"a parity-check matrix must have 1 to {MAX_LENGTH} rows and columns, "
            f"not {rows} rows and {columns} columns"
        )


def check_edges(edges: int) -> None:
    """Refuse a matrix with too many non-zero entries."""
    if edges > MAX_EDGES:
        raise ValueError(f"a parity-check matrix may have at most {MAX_EDGES} non-zero entries, not {edges}")


def check_dense_size(rows: int, columns: int) -> None:
    """Refuse a shape that is too large to be held densely."""
    if rows * columns > MAX_ENTRIES:
        raise ValueError(
            f"a dense matrix is needed here, which may have at most {MAX_ENTRIES} entries, "
            f"not {rows} rows and {columns} columns"
        )


def _entries_of_sparse(matrix: Any) -> tuple[Array, Array, Array]:
    matrix = matrix.copy()
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)  # SciPy's conversions trust the indices, which a file gave
    entries = matrix.tocoo().astype(np.float64)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    order = np.lexsort((entries.col, entries.row))
    return entries.row[order].astype(np.int64), entries.col[order].astype(np.int64), entries.data[order]


def _check_symbols(values: Array, order: int) -> None:
    wrong = values[~np.isin(values, range(order))]
    if wrong.size:
        raise ValueError(entry_fault(float(wrong[0]), order))


def entry_fault(value: float, order: int = 2) -> str:
    """Why ``value`` cannot stand in a parity-check matrix over GF(``order``), with the likely cause."""
    fault = f"a parity-check matrix must hold whole numbers from 0 to {order - 1}, not {value:g}"
    if order == 2 and (value == -1 or (value > 1 and value.is_integer())):
        fault += (
            ". Non-binary codes are not read. If these are the shifts of a quasi-cyclic code, save them "
            "as a .qc file, under a first line that gives the columns, the rows and the lifting size Z"
        )
    return fault
