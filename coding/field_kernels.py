"""Arithmetic and linear algebra over a finite field, for use inside kernels.

Every function takes the field as the ``Tables`` that ``tables_of`` makes.
"""

from typing import Any

import numpy as np

from ..numerics.arrays import Array, frozen
from ..numerics.jit import kernel, lean
from .fields import GaloisField

#: Powers of α, logarithms, the logarithms of 1 + α^i, and the logarithm of -1 (0 in characteristic 2).
Tables = tuple[Array, Array, Array, int]


def tables_of(field: GaloisField) -> Tables:
    """0 is given a logarithm so large that its products land among zeros, which saves a branch."""
    period = field.order - 1
    powers = np.concatenate([field.exp, np.zeros(2 * period + 1, np.int64)])
    logarithms = np.concatenate([[2 * period], field.log[1:]])
    zech = logarithms[field.add(1, field.exp)]
    minus_one = int(field.log[field.characteristic - 1])
    return frozen(powers, np.int32), frozen(logarithms, np.int32), frozen(zech, np.int32), minus_one


@lean
def multiply(field: Tables, a: int, b: int) -> int:
    # Unsigned indices spare numba's check for negative ones.
    return field[0][np.uint32(field[1][np.uint32(a)] + field[1][np.uint32(b)])]


@lean
def reciprocal(field: Tables, a: int) -> Any:
    """1 / a, for a other than 0."""
    return field[0][len(field[1]) - 1 - field[1][a]]


@lean
def add(field: Tables, a: int, b: int) -> Any:
    """a + b. In odd characteristic it uses the logarithms of 1 + α^i, which are named after Zech."""
    powers, logarithms, zech, minus_one = field
    if minus_one == 0:
        return a ^ b
    if a == 0 or b == 0:
        return a | b
    return powers[logarithms[a] + zech[logarithms[b] - logarithms[a] + len(logarithms) - 1]]


@lean
def negative(field: Tables, a: int) -> Any:
    return a if field[3] == 0 else field[0][field[1][a] + field[3]]


@lean
def add_product(field: Tables, total: int, a: int, b: int) -> int:
    """total + a·b."""
    return add(field, total, multiply(field, a, b))


@kernel
def matrix_product(field: Tables, rows: Array, matrix: Array) -> Array:
    """``rows`` times the transpose of ``matrix``."""
    out = np.empty((len(rows), len(matrix)), np.int64)
    for row in range(len(rows)):
        for column in range(len(matrix)):
            total = 0
            for index in range(matrix.shape[1]):
                total = add_product(field, total, rows[row, index], matrix[column, index])
            out[row, column] = total
    return out


@kernel
def solve(field: Tables, system: Array, size: int, width: int) -> None:
    """Gauss-Jordan elimination of ``system[:size, :width]``, in place. The solutions end up on the right.

    Its leading square blocks must all be regular, as those of Moore and Vandermonde matrices are.
    """
    for pivot in range(size):
        scale = reciprocal(field, system[pivot, pivot])
        for column in range(pivot, width):
            system[pivot, column] = multiply(field, system[pivot, column], scale)
        for row in range(size):
            if row != pivot:
                factor = negative(field, system[row, pivot])
                for column in range(pivot, width):
                    system[row, column] = add_product(
                        field, system[row, column], factor, system[pivot, column]
                    )


@kernel
def berlekamp_massey(field: Tables, twists: Array, syndrome: Array, work: Array) -> int:
    """The length of the shortest shift register that generates ``syndrome``. ``work[0]`` gets its taps.

    Tap j sees its input x as ``twists[j, x]``, with j taken modulo the number of rows. That is x^(q^j)
    in Plass, Richter and Vinck's modified algorithm, and x itself in Massey's. ``work`` has 2 rows
    of len(syndrome) + 1.
    """
    work[:] = 0
    work[0, 0] = work[1, 0] = 1
    length = 0
    once = min(1, len(twists) - 1)
    for step in range(len(syndrome)):
        discrepancy = 0
        twist = 0
        for tap in range(length + 1):
            discrepancy = add_product(field, discrepancy, work[0, tap], twists[twist, syndrome[step - tap]])
            twist = twist + 1 if twist + 1 < len(twists) else 0
        for tap in range(step, -1, -1):
            work[1, tap + 1] = twists[once, work[1, tap]]
        work[1, 0] = 0
        if discrepancy == 0:
            continue
        grows = 2 * length <= step
        scale = reciprocal(field, discrepancy)
        factor = negative(field, discrepancy)
        for tap in range(step + 2):
            old = work[0, tap]
            work[0, tap] = add_product(field, old, factor, work[1, tap])
            if grows:
                work[1, tap] = multiply(field, old, scale)
        if grows:
            length = step + 1 - length
    return length
