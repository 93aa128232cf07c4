"""``scheme.matrix``: a user's own element-pair code, how it may be written, and what each mode asks of it."""

import re
from functools import lru_cache
from typing import Any

import numpy as np

from ...coding.element_pairs import ElementPairCode, to_signal
from ...numerics.arrays import Array

MAX_BLOCK_LENGTH = 2**10
#: The users of a noma block are decided together, among 2^rows options.
MAX_NOMA_ROWS = 8


def digit_rows(value: Any) -> tuple[str, ...]:
    """A matrix as one string of digits for each row. It may be text, nested lists or an array.

    In text, rows end at a semicolon, a line end or a bracket, and their digits stand apart. Or else each
    row's digits stand together, and anything may separate the rows.

    >>> digit_rows("[1 1; 2 1; 0 1]") == digit_rows("11 21 01") == digit_rows([[1, 1], [2, 1], [0, 1]])
    True
    """
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple):
        lines = _lines_of(str(value))
    elif any(isinstance(row, str | list | tuple | np.ndarray) for row in value):
        lines = [_entries_of(row) for row in value]
    else:
        lines = [_entries_of(value)]

    is_one_digit_each = all(len(entry) == 1 for line in lines for entry in line)
    rows = ["".join(line) for line in lines] if is_one_digit_each else [row for line in lines for row in line]
    for row in rows:
        if stray := re.search("[^012]", row):
            raise ValueError(
                f"must be rows of the digits 0, 1 and 2, with no {stray.group()!r} (in GF(3), -1 is 2), "
                'such as "1 1; 2 1; 0 1", "11 21 01" or [[1, 1], [2, 1], [0, 1]]'
            )
    lengths = sorted({len(row) for row in rows})
    if not rows or not 1 <= lengths[-1] <= MAX_BLOCK_LENGTH or len(rows) > MAX_BLOCK_LENGTH:
        raise ValueError(f"must have from 1 to {MAX_BLOCK_LENGTH} rows and columns")
    if len(lengths) > 1:
        raise ValueError(
            f"must have rows of one length, not of {lengths[0]} and {lengths[-1]} digits "
            "(a row that starts with 0 needs quotes)"
        )
    return tuple(rows)


def _lines_of(text: str) -> list[list[str]]:
    """The entries of each row that has any. Comments are left out."""
    bare = re.sub(r"[#%].*", "", text.removeprefix("\N{ZERO WIDTH NO-BREAK SPACE}"))
    lines = [_entries_of(line) for line in re.split(r"[;\r\n\[\](){}]", bare)]
    return [line for line in lines if line]


def _entries_of(row: Any) -> list[str]:
    """A row's entries as text. A digit that was written as a float, such as 2.0, becomes that digit."""
    if isinstance(row, list | tuple | np.ndarray):
        entries = [str(entry) for entry in row]
    else:
        entries = re.findall(r"""[^\s,"']+""", str(row))
    return [re.sub(r"^(\d)\.0*(e\+00)?$", r"\1", entry) for entry in entries]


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
