"""``scheme.matrix``: a user's own element-pair code, and what each mode asks of it."""

from functools import lru_cache

import numpy as np

from ...coding.element_pairs import ElementPairCode, to_signal
from ...numerics.arrays import Array

#: The users of a noma block are decided together, among 2^rows options.
MAX_NOMA_ROWS = 8


@lru_cache(maxsize=4)
def own_pairs(digit_rows: tuple[str, ...], mode: str) -> ElementPairCode:
    """The code whose elements for bit 1 are ``digit_rows``. A ValueError says why ``mode`` cannot use it.

    >>> own_pairs(("11", "21", "01"), "noma").zeros.tolist()
    [[2, 2], [1, 2], [0, 2]]
    """
    matrix = np.array([[int(digit) for digit in row] for row in digit_rows])
    if mode == "ccma":
        return _systematic_pairs(matrix)
    if mode == "cdma":
        return _orthogonal_pairs(matrix)
    return _overloaded_pairs(matrix)


def require_field_correlation(code: ElementPairCode, detector: str) -> None:
    """Refuse a code with a row that is orthogonal to itself mod 3, which ``detector`` could not read."""
    weights = np.count_nonzero(code.ones, axis=1)
    blind_rows = np.flatnonzero(weights % 3 == 0)
    if len(blind_rows):
        row = blind_rows[0]
        raise ValueError(
            f"scheme.detector is {detector}, which correlates in GF(3), but row {row} of scheme.matrix "
            f"(counted from 0) has {weights[row]} non-zero digits, a multiple of 3: both bits give 0"
        )


def _systematic_pairs(matrix: Array) -> ElementPairCode:
    if matrix.max() > 1:
        raise ValueError("scheme.matrix must be binary in ccma, but it holds a 2")
    code = ElementPairCode.single(matrix)
    _require_full_rank(code)
    if code.rows == code.length or (matrix[:, : code.rows] != np.eye(code.rows)).any():
        raise ValueError(
            f"scheme.matrix must be systematic in ccma: an identity matrix in its first {code.rows} columns, "
            "then at least one column of parity"
        )
    return code


def _orthogonal_pairs(matrix: Array) -> ElementPairCode:
    code = ElementPairCode.additive_inverse(matrix)
    _require_full_rank(code)
    signals = to_signal(matrix, 3).astype(np.float64)
    overlaps = np.argwhere(np.triu(signals @ signals.T, 1))
    if len(overlaps):
        first, second = overlaps[0]
        raise ValueError(
            f"scheme.matrix must have orthogonal signals in cdma, but rows {first} and "
            f"{second} (counted from 0) are not; noma takes such a code"
        )
    return code


def _overloaded_pairs(matrix: Array) -> ElementPairCode:
    code = ElementPairCode.additive_inverse(matrix)
    if code.rows > MAX_NOMA_ROWS:
        raise ValueError(f"scheme.matrix may have at most {MAX_NOMA_ROWS} rows in noma, but has {code.rows}")
    if not code.has_distinct_real_sums():
        raise ValueError("scheme.matrix cannot be decoded uniquely: two messages have the same real sum")
    return code


def _require_full_rank(code: ElementPairCode) -> None:
    rank = code.rank()
    if rank < code.rows:
        raise ValueError(
            f"scheme.matrix cannot be decoded uniquely: it has {code.rows} rows, "
            f"but its rank mod {code.prime} is {rank}"
        )
