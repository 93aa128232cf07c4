"""Linear algebra over GF(2) and GF(3) on bit planes: plane v - 1 marks the entries that equal v."""

from typing import Any

import numpy as np

from ...numerics.arrays import Array, frozen
from ...numerics.jit import inlined, kernel
from ...numerics.vector import VECTOR_BYTES, load, splat, store

_WORDS = VECTOR_BYTES // 8
_BITS = VECTOR_BYTES * 8


@inlined
def add_ternary(one_a: Any, two_a: Any, one_b: Any, two_b: Any) -> tuple[Any, Any]:
    """The sum mod 3 of two pairs of planes, as words or as vectors."""
    differ = (one_a | two_b) ^ (two_a | one_b)
    return (two_a | two_b) ^ differ, (one_a | one_b) ^ differ


def packed_shape(rows: int, columns: int, order: int) -> tuple[int, int, int, int]:
    """The shape that ``pack`` gives a matrix of this size."""
    return -(-columns // _BITS), rows, order - 1, _WORDS


def pack(matrix: Array, order: int) -> Array:
    """A (rows, columns) matrix as uint64 (strips, rows, planes, 8): strips of 512 columns stay in cache."""
    rows, columns = matrix.shape
    strips = packed_shape(rows, columns, order)[0]
    packed = np.zeros((rows, order - 1, strips * VECTOR_BYTES), np.uint8)
    for value in range(1, order):
        packed[:, value - 1, : -(-columns // 8)] = np.packbits(matrix == value, axis=1, bitorder="little")
    return frozen(packed.view(np.uint64).reshape(rows, order - 1, strips, _WORDS).transpose(2, 0, 1, 3))


def unpack(packed: Array, columns: int) -> Array:
    """The inverse of ``pack``."""
    strips, rows, planes, _ = packed.shape
    flat = np.ascontiguousarray(packed.transpose(2, 1, 0, 3)).reshape(planes, rows, strips * _WORDS)
    bits = np.unpackbits(flat.view(np.uint8), axis=-1, count=columns, bitorder="little")
    return bits[0] if planes == 1 else bits[0] + 2 * bits[1]


def multiply(symbols: Array, packed: Array) -> Array:
    """uint8 (frames, rows) times a packed matrix. The product is packed too."""
    strips, rows, planes, words = packed.shape
    if symbols.shape[1:] != (rows,) or words != _WORDS:
        raise ValueError(f"cannot multiply shape {symbols.shape} by a matrix of {rows} rows")
    product = np.empty((strips, len(symbols), planes, _WORDS), np.uint64)
    multiply_into = _multiply_binary if planes == 1 else _multiply_ternary
    multiply_into(product, frozen(symbols), frozen(packed))
    return product


@kernel
def _multiply_binary(product: Array, symbols: Array, packed: Array) -> None:
    frames, rows = symbols.shape
    for strip in range(len(packed)):
        for frame in range(frames):
            total = splat(np.uint64(0))
            for row in range(rows):
                total ^= load(packed, (strip * rows + row) * _WORDS) & -np.int64(symbols[frame, row])
            store(product, (strip * frames + frame) * _WORDS, total)


@kernel
def _multiply_ternary(product: Array, symbols: Array, packed: Array) -> None:
    frames, rows = symbols.shape
    for strip in range(len(packed)):
        for frame in range(frames):
            one = two = splat(np.uint64(0))
            for row in range(rows):
                symbol = np.int64(symbols[frame, row])
                first = 2 * (strip * rows + row)
                swap = symbol >> 1 & 1
                keep = -np.int64(symbol != 0)
                add_one = load(packed, (first + swap) * _WORDS) & keep
                add_two = load(packed, (first + 1 - swap) * _WORDS) & keep
                one, two = add_ternary(one, two, add_one, add_two)
            store(product, 2 * (strip * frames + frame) * _WORDS, one)
            store(product, (2 * (strip * frames + frame) + 1) * _WORDS, two)


def row_reduce(matrix: Array, order: int) -> tuple[Array, Array]:
    """The non-zero rows of a reduced echelon form, and each row's pivot column, in rising order.

    Pivots are taken from the right, so a matrix that ends in an invertible block keeps its columns.

    >>> row_reduce(np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1]]), 2)
    (array([[1, 1, 0],
           [1, 0, 1]], dtype=uint8), array([1, 2]))
    """
    rows, columns = matrix.shape
    if not rows:
        return np.zeros((0, columns), np.uint8), np.zeros(0, np.int64)
    planes = pack(matrix, order).transpose(1, 2, 0, 3).copy().reshape(rows, order - 1, -1)
    pivot_rows = np.full(columns, -1, np.int64)
    _eliminate(planes, pivot_rows)
    pivots = np.flatnonzero(pivot_rows >= 0)
    strips = planes.reshape(rows, order - 1, -1, _WORDS)[pivot_rows[pivots]]
    return unpack(strips.transpose(2, 0, 1, 3), columns), pivots


@kernel
def _eliminate(planes: Array, pivot_rows: Array) -> None:
    rows, count, width = planes.shape
    used = np.zeros(rows, np.bool_)
    values = np.zeros(rows, np.int64)
    for column in range(len(pivot_rows) - 1, -1, -1):
        word = column >> 6
        bit = np.uint64(1) << np.uint64(column & 63)
        pivot = -1
        for row in range(rows):
            if planes[row, 0, word] & bit:
                values[row] = 1
            elif planes[row, count - 1, word] & bit:
                values[row] = 2
            else:
                values[row] = 0
            if values[row] and not used[row]:
                pivot = row
        if pivot < 0:
            continue
        used[pivot] = True
        pivot_rows[column] = pivot
        source = pivot * count * width
        if values[pivot] == 2:
            for index in range(width):
                planes[pivot, 0, index], planes[pivot, 1, index] = (
                    planes[pivot, 1, index],
                    planes[pivot, 0, index],
                )
        for row in range(rows):
            if row == pivot or not values[row]:
                continue
            swap = width if values[row] == 1 else 0  # subtracting a row is adding it with its planes swapped
            for index in range(0, word + 1, _WORDS):  # the pivot row is zero further right
                at = row * count * width + index
                if count == 1:
                    store(planes, at, load(planes, at) ^ load(planes, source + index))
                else:
                    one, two = add_ternary(
                        load(planes, at),
                        load(planes, at + width),
                        load(planes, source + index + swap),
                        load(planes, source + index + width - swap),
                    )
                    store(planes, at, one)
                    store(planes, at + width, two)
        if used.all():
            break
