"""No code at all, for IDMA with plain repetition."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Array


@dataclass(frozen=True)
class Uncoded:
    """Stands where a ``ConvolutionalCode`` would, and sends each bit as it is.

    >>> Uncoded().decode([2.0, -0.5])
    array([0, 1], dtype=uint8)
    """

    def length(self, bits: int) -> int:
        """The number of bits that are sent."""
        return bits

    def encode(self, bits: ArrayLike) -> Array:
        """The bits, as uint8."""
        return np.asarray(bits, np.uint8)

    def decode(self, llrs: ArrayLike) -> Array:
        """The likelier value of each bit, as uint8. A positive LLR means 0."""
        return (np.asarray(llrs) < 0).astype(np.uint8)
