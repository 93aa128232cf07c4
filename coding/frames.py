"""What binary codes are given and give back. A frame lies along the last axis."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array


class Decision(NamedTuple):
    """A block decoder's answer for each frame."""

    bits: Array  #: uint8 (..., k): the most likely message that it found
    doubt: Array  #: float32 (...): the chance that this is wrong
    means: Array  #: float32 (..., n): each sent symbol's a-posteriori mean, with bit 0 as +1


def checked_bits(bits: ArrayLike, size: int | None = None) -> Array:
    """``bits`` as an array, once it is known to hold frames of ``size`` zeros and ones."""
    given = _of_size("bits", bits, size)
    # Receivers check every batch, and the largest byte is found in one pass.
    is_wrong = given.max(initial=0) > 1 if given.dtype == np.uint8 else ((given != 0) & (given != 1)).any()
    if is_wrong:
        raise ValueError("bits must all be 0 or 1")
    return given


def checked_llrs(llrs: ArrayLike, size: int | None = None) -> Array:
    """``llrs`` as an array, once it is known to hold frames of ``size`` real numbers."""
    given = _of_size("llrs", llrs, size)
    if given.dtype.kind not in "fiu":
        raise ValueError(f"llrs must be real numbers, not {given.dtype}")
    if math.isnan(np.minimum.reduce(given, axis=None, initial=0)):  # in one pass
        raise ValueError("llrs must not hold NaN: give 0 for a bit that was not received")
    return given


def _of_size(name: str, values: ArrayLike, size: int | None) -> Array:
    given = np.atleast_1d(values)
    if size not in (None, given.shape[-1]):
        raise ValueError(f"a frame needs {size} {name}, not {given.shape[-1]}")
    return given
