"""Random codes of column weight 3 with no 4-cycles, built once and kept on disk."""

import zipfile
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np
from filelock import FileLock

from ...numerics.arrays import Array, frozen
from ...numerics.cache import cache_folder
from ...numerics.streams import Stream
from .code import LdpcCode, check_size

#: Raise it when the construction or the stored arrays change.
_VERSION = 1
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
    # Each column uses up three pairs of checks, and a pair that is used twice is a 4-cycle.
    if n > (most := (n - k) * (n - k - 1) // 6):
        raise ValueError(f"{n - k} checks allow a length of at most {most} with no 4-cycles, not n = {n}")
    path = cache_folder() / "codes" / f"ldpc-v{_VERSION}-gf{order}-{n}-{k}-{seed}.npz"
    path.parent.mkdir(exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        if (code := _load(path, order)) is None:
            code = _build_binary(n, k, seed) if order == 2 else _build_ternary(n, k, seed)
            with suppress(OSError):  # a full disk costs only the time to build it again
                np.savez(path, **code.__getstate__())
    return code


def _load(path: Path, order: int) -> LdpcCode | None:
    """The stored code, unless it is missing, fails the archive's checksums or does not fit together."""
    try:
        with path.open("rb") as file, np.load(file) as stored:
            return LdpcCode(
                order, *(frozen(stored[name]) for name in ("columns", "_entries", "_packed_parity"))
            )
    except (OSError, ValueError, LookupError, EOFError, NotImplementedError, zipfile.BadZipFile):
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
