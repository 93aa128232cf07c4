"""From a user's file or matrix to the code that it means."""

import warnings
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...numerics.arrays import frozen
from .code import LdpcCode
from .formats.files import read_file
from .formats.shifts import PuncturedMatrix
from .matrix import SparseMatrix
from .quasi_cyclic import BaseGraph
from .rate_matching import RateMatchedCode

#: A matrix with more rows than columns is taken as written only if that code's rate is at least this.
#: The few redundant checks of a transposed matrix leave a lower rate: 0.15 for 10GBASE-T's.
_LEAST_LIKELY_RATE = 1 / 5


class Reading(NamedTuple):
    """What a file or matrix was taken to mean."""

    code: RateMatchedCode | BaseGraph
    transposed: bool = False
    doubt: str = ""  #: both readings, if the other one is a code too


def interpret(source: Any, transposed: bool | None = None) -> Reading:
    """Read a path or a matrix. ``transposed`` says whether it holds H's transpose; None decides by rank."""
    if not isinstance(source, str | PathLike):
        return _oriented(SparseMatrix.of(source), transposed)
    content = read_file(Path(source))
    try:
        if isinstance(content, SparseMatrix):
            return _oriented(content, transposed)
        if transposed:
            raise ValueError("a table of shifts cannot be transposed")
        return Reading(content if isinstance(content, BaseGraph) else _punctured(content))
    except ValueError as error:
        raise ValueError(f"{source}: {error}") from None


def read_code(
    source: Any, *, transposed: bool | None = None, n: int | None = None, k: int | None = None
) -> RateMatchedCode:
    """The binary code of a parity-check matrix H, with its puncturing if it has any.

    ``source`` is an array, a SciPy sparse matrix, or a file's path (see docs/reference/formats.md).
    ``transposed`` says whether it holds H's transpose, as an alist file with its rows first does. By
    default that is decided from its shape and rank, with a warning if both readings are codes.
    ``n`` and ``k`` are the bits sent and the message bits: a 5G base graph needs them, and any other code
    must have them if they are given. A ValueError names the file and the line.

    >>> read_code([[1, 1, 0, 1], [0, 1, 1, 1]])
    RateMatchedCode(n=4, k=2, mother=LdpcCode(n=4, k=2, order=2))
    """
    code, _, doubt = interpret(source, transposed)
    if doubt:
        warnings.warn(f"{doubt}; say which with transposed=True or False", stacklevel=2)
    if isinstance(code, BaseGraph):
        if n is None or k is None:
            raise ValueError(f"{source} is a 5G base graph, so read_code needs n and k")
        return code.code(n, k)
    if n not in (None, code.n) or k not in (None, code.k):
        raise ValueError(f"this is a ({code.n}, {code.k}) code, but n is {n} and k is {k}")
    return code


def read_alist(path: str | Path) -> LdpcCode:
    """The binary code of an alist file, or of any other that ``read_code`` takes, if it is not punctured."""
    code = read_code(path)
    if code.sent is not None:
        raise ValueError(f"{path} holds a punctured code: use read_code")
    return code.mother


def _oriented(matrix: SparseMatrix, transposed: bool | None) -> Reading:
    rows, columns = matrix.shape
    if transposed is not None or rows <= columns:
        chosen = matrix.transposed() if transposed else matrix
        return Reading(RateMatchedCode(LdpcCode.from_checks(chosen)), bool(transposed))
    # More checks than bits: either many are redundant, or this is the transpose.
    turned = LdpcCode.from_checks(matrix.transposed())
    k_as_written = columns - (turned.n - turned.k)
    if not k_as_written:
        return Reading(RateMatchedCode(turned), transposed=True)
    as_written = f"as written, a ({columns}, {k_as_written}) code with {rows} checks"
    as_turned = f"transposed (rows first), a ({rows}, {turned.k}) code with {columns} checks"
    if k_as_written / columns < _LEAST_LIKELY_RATE:
        return Reading(RateMatchedCode(turned), True, f"the matrix is read {as_turned}, but is, {as_written}")
    code = RateMatchedCode(LdpcCode.from_checks(matrix))
    return Reading(code, False, f"the matrix is read {as_written}, but is, {as_turned}")


def _punctured(content: PuncturedMatrix) -> RateMatchedCode:
    mother = LdpcCode.from_checks(content.matrix)
    if content.is_sent.all():
        return RateMatchedCode(mother)
    sent = np.argsort(mother.columns)[content.is_sent]
    if len(sent) < mother.k:
        raise ValueError(
            f"its last line leaves {len(sent)} bits to send for {mother.k} message bits: "
            "it must have 1 for a block column that is sent, and 0 for one that is punctured"
        )
    return RateMatchedCode(mother, frozen(sent))
