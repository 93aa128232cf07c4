"""Array types and small conversions that every layer shares."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

#: Decibel values are clamped to this size, so that powers and their squares stay finite in float32.
DECIBEL_LIMIT = 150.0


def from_decibels(decibels: float) -> float:
    """The power ratio 10^(``decibels`` / 10). For an amplitude, take its square root.

    It is kept finite and positive: beyond ±150 dB (and at ±inf) it stays at ±150 dB.

    >>> from_decibels(20), from_decibels(float("inf"))
    (100.0, 1000000000000000.0)
    """
    return 10.0 ** (min(max(decibels, -DECIBEL_LIMIT), DECIBEL_LIMIT) / 10)


def frozen(array: ArrayLike, dtype: Any = None) -> Array:
    """A contiguous read-only view of ``array``, copied only if it has to be.

    numba compiles a kernel once for writable and once for read-only arguments, and arrays that
    crossed Ray are read-only. Passing inputs through here keeps that to one compilation.
    """
    view = np.ascontiguousarray(array, dtype).view()
    view.flags.writeable = False
    return view


def bits_to_integers(bits: ArrayLike) -> Array:
    """Read the last axis as binary digits, least significant first.

    >>> bits_to_integers([[0, 1, 1], [1, 0, 0]])
    array([6, 1])
    """
    digits = np.asarray(bits, np.int64)
    return digits @ (1 << np.arange(digits.shape[-1]))


def integers_to_bits(values: ArrayLike, width: int) -> Array:
    """Add a last axis of ``width`` binary digits, least significant first.

    >>> integers_to_bits(6, 4)
    array([0, 1, 1, 0], dtype=uint8)
    """
    return (np.asarray(values, np.int64)[..., None] >> np.arange(width) & 1).astype(np.uint8)
