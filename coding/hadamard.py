"""The fast Hadamard transform, in natural order: H[a, b] = (-1)^popcount(a & b)."""

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, frozen
from ..numerics.jit import kernel
from ..numerics.vector import aligned_zeros, load, store

_ROWS = 8  # complex rows in one vector


def hadamard_transform(values: ArrayLike) -> Array:
    """The unnormalised transform of the last axis, whose length is a power of two, as complex64.

    >>> hadamard_transform([1, 0, 1, 0]).real
    array([2., 2., 0., 0.], dtype=float32)
    """
    rows = np.atleast_1d(np.asarray(values))
    order = np.arange(rows.shape[-1])
    return permuted_hadamard(rows, len(order), order, order)


def permuted_hadamard(values: ArrayLike, size: int, inputs: ArrayLike, outputs: ArrayLike) -> Array:
    """A transform of length ``size`` between two interleavers, along the last axis, as complex64.

    Value n enters at position ``inputs[n]``, or is skipped if that is -1; other positions hold 0.
    Result m is read from position ``outputs[m]``.

    >>> permuted_hadamard([5, 1, 2], 2, inputs=[-1, 1, 0], outputs=[1, 0, 1]).real
    array([1., 3., 1.], dtype=float32)
    """
    rows = frozen(values, np.complex64)
    into = frozen(inputs, np.int64)
    out_of = frozen(outputs, np.int64)
    if size < 1 or size & (size - 1):
        raise ValueError(f"the length of a Hadamard transform must be a power of two, not {size}")
    if into.shape != rows.shape[-1:] or not into.size or out_of.ndim != 1 or not out_of.size:
        raise ValueError(f"inputs needs one position for each of {rows.shape[-1]} values, and outputs some")
    if into.min() < -1 or out_of.min() < 0 or max(into.max(), out_of.max()) >= size:
        raise ValueError(f"inputs and outputs must be positions below {size}")
    result = np.empty((*rows.shape[:-1], len(out_of)), np.complex64)
    work = aligned_zeros((size, _ROWS), np.complex64)
    flat = result.reshape(-1, len(out_of))
    _transform(flat, rows.reshape(-1, len(into)), into, out_of, work, work.view(np.float32))
    return result


@kernel
def _transform(result: Array, rows: Array, into: Array, out_of: Array, work: Array, floats: Array) -> None:
    """``floats`` is ``work`` seen as real numbers: each butterfly then serves eight rows at once."""
    for first in range(0, len(rows), _ROWS):
        count = min(_ROWS, len(rows) - first)
        floats[:] = 0
        for lane in range(count):
            for n in range(len(into)):
                if into[n] >= 0:
                    work[np.uint64(into[n]), lane] = rows[np.uint64(first + lane), n]
        half = 2 * _ROWS
        while half < floats.size:
            for start in range(0, floats.size, 2 * half):
                for at in range(start, start + half, 2 * _ROWS):
                    low = load(floats, at)
                    high = load(floats, at + half)
                    store(floats, at, low + high)
                    store(floats, at + half, low - high)
            half *= 2
        for lane in range(count):
            for m in range(len(out_of)):
                result[np.uint64(first + lane), m] = work[np.uint64(out_of[m]), lane]
