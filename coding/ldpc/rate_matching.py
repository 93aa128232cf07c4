"""A binary code of which only chosen bits are sent."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Array
from ..frames import checked_llrs
from .code import LdpcCode


@dataclass(frozen=True, eq=False, repr=False)
class RateMatchedCode:
    """The code ``mother``, with the positions ``sent`` of each codeword sent in that order.

    A position that is left out is punctured, and one may be sent more than once. None sends the codeword
    as it is. Decode with ``decode(code.mother, code.mother_llrs(llrs))``.

    >>> code = RateMatchedCode(LdpcCode.from_checks([[1, 1, 1]]), sent=np.array([2, 1, 2]))
    >>> code.encode([1, 0]).tolist(), code.mother_llrs([-1, 4, -2]).tolist()
    ([1, 0, 1], [0.0, 4.0, -3.0])
    """

    mother: LdpcCode
    sent: Array | None = None

    @property
    def n(self) -> int:
        """The bits that are sent for each message."""
        return self.mother.n if self.sent is None else len(self.sent)

    @property
    def k(self) -> int:
        """The bits in a message."""
        return self.mother.k

    def encode(self, messages: ArrayLike) -> Array:
        """Bits of shape (..., k) become the uint8 bits to send, of shape (..., n)."""
        words = self.mother.encode(messages)
        return words if self.sent is None else words.take(self.sent, axis=-1)

    def mother_llrs(self, llrs: ArrayLike) -> Array:
        """LLRs of shape (..., n) become those of the mother code: 0 if punctured, and summed if repeated."""
        if self.sent is None:
            return np.asarray(llrs)
        given = checked_llrs(llrs, self.n)
        total = np.zeros((*given.shape[:-1], self.mother.n), np.float32)
        waiting = np.arange(self.n)
        while len(waiting):  # one copy of each position at a time
            positions, first = np.unique(self.sent[waiting], return_index=True)
            source = np.zeros(self.mother.n, np.int64)
            source[positions] = waiting[first]
            is_sent = np.zeros(self.mother.n, np.bool_)
            is_sent[positions] = True
            np.add(total, given.take(source, axis=-1), out=total, where=is_sent)
            waiting = np.delete(waiting, first)
        return total

    def __repr__(self) -> str:
        return f"RateMatchedCode(n={self.n}, k={self.k}, mother={self.mother})"
