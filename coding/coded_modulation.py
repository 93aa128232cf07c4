"""A binary code, or none, joined to a constellation: from messages to symbols, and from LLRs back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array
from .constellations import Constellation
from .frames import checked_bits, checked_llrs

if TYPE_CHECKING:
    from .ldpc import RateMatchedCode


class Messages(NamedTuple):
    """What ``CodedModulation.decode`` found. The leading axes are those of its input."""

    bits: Array  #: uint8 (..., k)
    converged: Array  #: bool (...): whether the decoder reached a codeword; always true without a code
    iterations: Array  #: int32 (...): 0 without a code


@dataclass(frozen=True, eq=False)
class CodedModulation:
    """Blocks of ``k`` bits, each sent as ``symbols`` points of ``constellation``.

    ``code`` is an LDPC code with that k, or None to send the bits as they are. ``decoder`` holds options
    of ``ldpc.decode``. Bits are mapped in their order. If they do not fill the last symbol, the block's
    first bits are sent again to fill it, and the receiver ignores those.

    >>> link = CodedModulation(Constellation("qpsk"), k=4)
    >>> heard = link.modulate([0, 1, 1, 1])
    >>> link.symbols, link.decode(link.constellation.llrs(heard, noise_density=1)).bits.tolist()
    (2, [0, 1, 1, 1])
    """

    constellation: Constellation
    k: int
    code: "RateMatchedCode | None" = None
    decoder: Mapping[str, Any] = field(default_factory=dict)

    @property
    def n(self) -> int:
        """The code bits of a block, without those that were punctured."""
        return self.k if self.code is None else self.code.n

    @property
    def symbols(self) -> int:
        """The symbols of a block. Each has a mean energy of 1, so Eb is ``symbols`` / ``k``."""
        return -(-self.n // self.constellation.bits_per_symbol)

    def encode(self, messages: ArrayLike) -> Array:
        """Bits of shape (..., k) become the uint8 labels of the symbols: (..., symbols × bits a symbol)."""
        if self.code is None:
            bits = checked_bits(messages, self.k).astype(np.uint8, copy=False)
        else:
            bits = self.code.encode(messages)
        if self._label_bits == self.n:
            return bits
        return bits.take(np.arange(self._label_bits), axis=-1, mode="wrap")

    def modulate(self, messages: ArrayLike) -> Array:
        """Bits of shape (..., k) become complex64 symbols of shape (..., symbols)."""
        return self.constellation.modulate(self.encode(messages))

    def decode(self, llrs: ArrayLike) -> Messages:
        """Decide the messages from ln P(0)/P(1) of each bit that ``encode`` gives."""
        from .ldpc import decode  # it loads numba, which `cochannel show` does without

        given = np.asarray(llrs)
        if given.shape[-1:] != (self._label_bits,):
            raise ValueError(f"llrs must have shape (..., {self._label_bits}), not {given.shape}")
        given = given[..., : self.n]
        if self.code is None:
            bits = (checked_llrs(given) < 0).view(np.uint8)
            return Messages(bits, np.ones(bits.shape[:-1], np.bool_), np.zeros(bits.shape[:-1], np.int32))
        found = decode(self.code.mother, self.code.mother_llrs(given), **self.decoder)
        return Messages(found.symbols[..., : self.k], found.converged, found.iterations)

    @property
    def _label_bits(self) -> int:
        return self.symbols * self.constellation.bits_per_symbol
