"""From a block of information bits to the symbols of its bursts, and back."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...coding.convolutional import ConvolutionalCode
from ...numerics.arrays import Array
from .settings import BURST_SYMBOLS

CODE = ConvolutionalCode((0o561, 0o753))
_BURST_BITS = 2 * BURST_SYMBOLS


@dataclass(frozen=True)
class BlockFormat:
    """Coded bit k goes to burst k mod ``depth``, at the 5-bit reversal of k div ``depth``.

    >>> BlockFormat(depth=2).destinations[:6]
    array([ 0, 32, 16, 48,  8, 40])
    """

    depth: int  #: bursts in a block
    coded: bool = True  #: whether the block is a codeword of ``CODE``

    @property
    def bits(self) -> int:
        """Information bits in a block."""
        return self.coded_bits // 2 - CODE.memory if self.coded else self.coded_bits

    @property
    def coded_bits(self) -> int:
        """The bits that a block's bursts carry."""
        return self.depth * _BURST_BITS

    @cached_property
    def destinations(self) -> Array:
        """32 times the burst, plus the position in it, of each coded bit."""
        reversals = np.array([int(f"{place:05b}"[::-1], 2) for place in range(_BURST_BITS)])
        return (reversals[:, None] + _BURST_BITS * np.arange(self.depth)).ravel()

    @cached_property
    def _sources(self) -> Array:
        return self.destinations.argsort()

    def interleave(self, values: Array) -> Array:
        """(blocks, coded bits) becomes (blocks, depth, 32)."""
        return values.take(self._sources, axis=1).reshape(-1, self.depth, _BURST_BITS)

    def deinterleave(self, values: Array) -> Array:
        """(blocks, depth, 32) becomes (blocks, coded bits)."""
        return values.reshape(-1, self.depth * _BURST_BITS).take(self.destinations, axis=1)

    def symbols(self, payload: Array) -> Array:
        """Bits (blocks, bits) become complex64 QPSK of energy 1, (blocks, depth, 16)."""
        bits = self.interleave(CODE.encode(payload) if self.coded else payload)
        return (np.float32(0.5**0.5) - np.float32(2**0.5) * bits).view(np.complex64)

    def decide(self, soft: Array) -> Array:
        """Soft bits (blocks, depth, 32), positive for 0 and at any scale, become (blocks, bits)."""
        ordered = self.deinterleave(soft)
        return CODE.decode(ordered) if self.coded else (ordered < 0).view(np.uint8)
