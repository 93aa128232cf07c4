"""Cyclic redundancy checks (CRCs)."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, frozen, integers_to_bits
from .frames import checked_bits

#: By degree, with the highest power in the top bit: those of 3GPP TS 38.212 (24 is CRC24A), and Ethernet's.
POLYNOMIALS = {6: 0x61, 11: 0xE21, 16: 0x11021, 24: 0x1864CFB, 32: 0x104C11DB7}


@dataclass(frozen=True)
class Crc:
    """A check of ``bits`` bits: 6, 11, 16, 24 or 32. Frames lie along the last axis, highest power first.

    The register starts at zero, so a frame of zeros passes. A ``mask`` is added to the check, as 5G adds a
    user's identity: only a receiver that tries the same mask accepts the frame.

    >>> crc = Crc(6)
    >>> frame = crc.append([1, 0, 1])
    >>> frame.tolist(), bool(crc.passes(frame)), bool(crc.passes(frame, mask=1))
    ([1, 0, 1, 0, 0, 0, 1, 1, 0], True, False)
    """

    bits: int

    def __post_init__(self) -> None:
        if self.bits not in POLYNOMIALS:
            raise ValueError(f"bits must be one of {list(POLYNOMIALS)}, not {self.bits}")

    def append(self, messages: ArrayLike, mask: ArrayLike = 0) -> Array:
        """Bits (..., k) become uint8 frames (..., k + bits). ``mask`` holds whole numbers, of shape (...)."""
        given = checked_bits(messages).astype(np.uint8, copy=False)
        return np.concatenate([given, self._check(given, mask)], axis=-1)

    def passes(self, frames: ArrayLike, mask: ArrayLike = 0) -> Array:
        """Whether each of the frames (..., k + bits) ends in the check of its message: bool (...)."""
        given = checked_bits(frames)
        if given.shape[-1] <= self.bits:
            raise ValueError(f"frames must be longer than their check of {self.bits} bits")
        return (self._check(given[..., : -self.bits], mask) == given[..., -self.bits :]).all(axis=-1)

    def _check(self, messages: Array, mask: ArrayLike) -> Array:
        # Sums of ones are exact in float32, whatever their order.
        sums = messages.astype(np.float32) @ _check_matrix(messages.shape[-1], self.bits)
        return (sums.astype(np.int32) & 1).astype(np.uint8) ^ _highest_first(mask, self.bits)


def remainders(length: int, degree: int) -> Array:
    """The check of each message of ``length`` bits that has a single 1, as whole numbers."""
    polynomial = POLYNOMIALS[degree] if degree else 1
    remainder = 1 << degree
    found = []
    for _ in range(length):
        remainder ^= polynomial * (remainder >> degree)
        found.append(remainder)
        remainder <<= 1
    return np.array(found[::-1])


def _highest_first(values: ArrayLike, width: int) -> Array:
    return integers_to_bits(values, width)[..., ::-1]


@lru_cache(maxsize=8)
def _check_matrix(length: int, degree: int) -> Array:
    return frozen(_highest_first(remainders(length, degree), degree), np.float32)
