"""Cyclic redundancy checks (CRCs)."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, frozen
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
        check = _remainder(given, self.bits, self.bits) ^ self._word(mask)
        digits = np.unpackbits(np.asarray(check, ">u4")[..., None].view(np.uint8), axis=-1)
        return np.concatenate([given, digits[..., -self.bits :]], axis=-1)

    def passes(self, frames: ArrayLike, mask: ArrayLike = 0) -> Array:
        """Whether each of the frames (..., k + bits) ends in the check of its message: bool (...)."""
        given = checked_bits(frames).astype(np.uint8, copy=False)
        if given.shape[-1] <= self.bits:
            raise ValueError(f"frames must be longer than their check of {self.bits} bits")
        return _remainder(given, self.bits, 0) == self._word(mask)

    def _word(self, mask: ArrayLike) -> Array:
        return (np.asarray(mask, np.int64) & (1 << self.bits) - 1).astype(np.uint32)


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


def _remainder(bits: Array, degree: int, zeros: int) -> Array:
    """uint32 (...): the remainder of ``bits`` (..., n) followed by ``zeros`` zeros."""
    length = bits.shape[-1]
    # Packing is far faster along one long row, which frames of whole bytes allow.
    packed = np.packbits(bits, axis=-1 if length % 8 else None).reshape(*bits.shape[:-1], -(-length // 8))
    remainder = np.zeros(bits.shape[:-1], np.uint32)
    for place, table in enumerate(_byte_tables(length, degree, zeros)):
        remainder ^= table.take(packed[..., place])
    return remainder


@lru_cache(maxsize=8)
def _byte_tables(length: int, degree: int, zeros: int) -> Array:
    """uint32 (bytes, 256): the remainder that each value of each byte of a frame contributes."""
    own = 1 << np.arange(degree)[::-1]  # the last bits are their own remainders
    of_bits = np.concatenate([remainders(length + zeros - degree, degree), own])[:length]
    of_bits = np.pad(of_bits, (0, -length % 8)).astype(np.uint32).reshape(-1, 1, 8)
    digits = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1)
    return frozen(np.bitwise_xor.reduce(of_bits * digits, axis=-1))
