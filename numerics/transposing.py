"""Transposing inside kernels, which is how frames go into vector lanes and come out of them."""

from typing import Any

import numpy as np
from numba.core import types

from .arrays import Array
from .jit import kernel
from .vector import VectorType, address, primitive
from .vector_across import shuffled

_SIDE = 8
#: Rows of the source that are taken at a time, so that they stay in the cache.
_BAND = 64
#: Each round mixes the rows that lie this far apart, by two shuffles that AVX has as single instructions.
_ROUNDS = (
    (2, [0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15]),
    (1, [0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15]),
    (4, [0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15]),
)


@primitive
def _transpose_tile(_: Any, target: Any, to: Any, source: Any, start: Any) -> Any:
    """The 8 by 8 elements from the flat index ``start`` of ``source`` go to ``to`` of ``target``."""
    kind = VectorType(source.dtype, _SIDE)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        def rows_of(array: Any, value: Any, first: Any) -> list[Any]:
            width = builder.extract_value(context.make_array(array)(context, builder, value).shape, 1)
            offsets = [builder.add(first, builder.mul(width, width.type(row))) for row in range(_SIDE)]
            return [address(context, builder, array, (value, offset), kind) for offset in offsets]

        rows = [builder.load(row, align=1) for row in rows_of(source, *values[2:])]
        for apart, *picks in _ROUNDS:
            for low in (row for row in range(_SIDE) if not row & apart):
                pair = rows[low], rows[low + apart]
                rows[low], rows[low + apart] = (shuffled(builder, *pair, pick) for pick in picks)
        for row, place in zip(rows, rows_of(target, *values[:2]), strict=True):
            builder.store(row, place, align=1)

    fits = target.dtype == source.dtype and all(array.layout == "C" for array in (target, source))
    return (types.none(target, types.intp, source, types.intp), generate) if fits else None


@kernel
def transpose(target: Array, source: Array) -> None:
    """Set ``target[j, i]`` to ``source[i, j]`` wherever both exist. They are contiguous, and of one type.

    >>> lanes = np.zeros((2, 4), np.float32)
    >>> transpose(lanes, np.array([[1, 2], [3, 4], [5, 6]], np.float32))
    >>> lanes
    array([[1., 3., 5., 0.],
           [2., 4., 6., 0.]], dtype=float32)
    """
    rows = min(len(source), target.shape[1])
    columns = min(source.shape[1], len(target))
    tiled_rows = rows - rows % _SIDE
    tiled_columns = columns - columns % _SIDE
    for band in range(0, tiled_rows, _BAND):
        for column in range(0, tiled_columns, _SIDE):
            for row in range(band, min(band + _BAND, tiled_rows), _SIDE):
                _transpose_tile(
                    target, column * target.shape[1] + row, source, row * source.shape[1] + column
                )
    for row in range(rows):
        for column in range(np.uint64(tiled_columns if row < tiled_rows else 0), np.uint64(columns)):
            target[column, row] = source[row, column]
