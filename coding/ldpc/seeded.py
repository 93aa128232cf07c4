"""Random codes of column weight 3 with no 4-cycles, built once and kept on disk."""

import io
from functools import lru_cache

import numpy as np

from ...numerics.arrays import Array, frozen
from ...numerics.cache import CacheEntry
from ...numerics.streams import Stream
from .code import LdpcCode
from .matrix import check_dense_size, check_size

#: Raise it when the construction or the stored arrays change.
_VERSION = 2
_COLUMN_WEIGHT = 3
_ATTEMPTS = 40


@lru_cache(maxsize=8)
def seeded_code(n: int, k: int, *, order: int = 2, seed: int = 0) -> LdpcCode:
    """An (n, k) code whose H has full rank, column weight 3, level row weights and no 4-cycles.

    ``seed`` chooses among such codes, and the same arguments always give the same one. ``order`` is the size
    of the field: with 3, H is the binary code's matrix with random coefficients 1 and 2. A size with too few
    parity symbols raises a ValueError.

    >>> code = seeded_code(400, 300)
    >>> code.parity.shape, set(code.checks.sum(axis=1).tolist())
    ((300, 100), {12})
    """
    if not 1 <= k < n:
        raise ValueError(f"k must be from 1 to n - 1 = {n - 1}, not {k}")
    if order not in (2, 3):
        raise ValueError(f"order must be 2 or 3, not {order}")
    check_size(n - k, n)
    check_dense_size(n - k, n)
    # Each column uses up three pairs of checks, and a pair that is used twice is a 4-cycle.
    if n > (most := (n - k) * (n - k - 1) // 6):
        raise ValueError(f"{n - k} checks allow a length of at most {most} with no 4-cycles, not n = {n}")
    entry = CacheEntry("codes", "ldpc", key=f"{_VERSION} {order} {n} {k} {seed}", suffix=".npz")
    with entry.lock():
        if (code := _load(entry.read(), order)) is None:
            code = _build_binary(n, k, seed) if order == 2 else _build_ternary(n, k, seed)
            stored = io.BytesIO()
            np.savez(stored, **code.__getstate__())
            entry.write(stored.getvalue())
    return code


@lru_cache(maxsize=4)
def with_ternary_coefficients(binary: LdpcCode, seed: int) -> LdpcCode:
    """A code over GF(3) on the graph of ``binary``, each of whose ones becomes 1 or 2 as ``seed`` says."""
    check_dense_size(*binary.checks.shape)
    checks = binary.checks.copy()
    checks[checks > 0] += Stream.from_seed(seed).bits("ternary coefficients", int(np.count_nonzero(checks)))
    return LdpcCode.from_checks(checks, order=3)


def _load(data: bytes | None, order: int) -> LdpcCode | None:
    """The stored code, unless it is missing or does not fit together."""
    if data is None:
        return None
    try:
        with np.load(io.BytesIO(data)) as stored:
            names = ("columns", "_entries", "_packed_parity", "_steps")
            return LdpcCode(order, *(frozen(stored[name]) for name in names))
    except (ValueError, LookupError):
        return None


def _build_binary(n: int, k: int, seed: int) -> LdpcCode:
    random = Stream.from_seed(seed).child("ldpc graph", n, k)
    for attempt in range(_ATTEMPTS):
        matrix = _draw_graph(n - k, random.child(attempt).words("rows", (n, _COLUMN_WEIGHT)))
        # The last columns can be forced onto rows that are already full. That is accepted only late.
        if matrix is not None and (np.ptp(matrix.sum(axis=1)) <= 1 or attempt >= _ATTEMPTS // 2):
            code = LdpcCode.from_checks(matrix)
            if code.k == k:
                return code
    raise ValueError(f"found no ({n}, {k}) code with no 4-cycles and full rank: it needs more parity bits")


def _build_ternary(n: int, k: int, seed: int) -> LdpcCode:
    random = Stream.from_seed(seed).child("ldpc coefficients", n, k)
    binary = seeded_code(n, k, seed=seed)
    rows, positions, _ = binary._entries
    for attempt in range(_ATTEMPTS):
        matrix = np.zeros((n - k, n), np.uint8)
        matrix[rows, positions] = 1 + random.child(attempt).bits("values", len(rows))
        code = LdpcCode.from_checks(matrix, order=3)
        if code.k == k:
            return code
    raise ValueError(f"found no ternary ({n}, {k}) code of full rank with seed {seed}")


def _draw_graph(checks: int, choices: Array) -> Array | None:
    """Join each column to the lightest checks that do not yet share a column. None at a dead end."""
    matrix = np.zeros((checks, len(choices)), np.uint8)
    weights = np.zeros(checks, np.int32)
    neighbours: list[list[int]] = [[] for _ in range(checks)]
    barred = np.iinfo(np.int32).max
    for column, words in enumerate(choices.tolist()):
        cost = weights.copy()
        chosen = []
        for word in words:
            if (least := cost.min()) == barred:
                return None
            lightest = np.flatnonzero(cost == least)
            row = int(lightest[word % len(lightest)])
            chosen.append(row)
            cost[[row, *neighbours[row]]] = barred
        for row in chosen:
            neighbours[row] += chosen
            weights[row] += 1
            matrix[row, column] = 1
    return matrix
