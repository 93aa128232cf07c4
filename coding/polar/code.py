"""A polar code with its CRC: the systematic encoder, and the checks in front of the list decoder."""

import numpy as np
from numpy.typing import ArrayLike

from ...numerics.arrays import Array, frozen, integers_to_bits
from ...numerics.vector import aligned_zeros
from ..crc import remainders
from ..frames import Decision, checked_bits, checked_llrs
from .design import design
from .list_decoder import LLR_LIMIT, PATHS, decode_lists, decode_single_paths, schedule

MAX_BITS = 1024
MAX_LENGTH = 2**16
#: The lengths of CRC that a code may have. The polynomials are those of 5G NR.
CRC_BITS = (0, 6, 11, 16)
#: The adaptive decoder takes a single path's word only if its doubt is under this.
_TRUSTED_DOUBT = 1e-3


class PolarCode:
    """An (n, k) polar code, shortened, punctured or repeated to length n, with a CRC of ``crc_bits`` bits.

    The mother codeword is u times a Kronecker power of [[1, 0], [1, 1]], without bit reversal. The inputs
    ``active`` of u hold k free bits and then their CRC. Encoding is systematic, which makes a wrong block
    cost fewer bits: the message is the codeword at ``message_positions``. A positive LLR means 0.

    Args:
        n: Bits in a codeword, up to 65,536.
        k: Bits in a message, up to 1024.
        crc_bits: 0, 6, 11 or 16.
        list_size: Paths of the list decoder, up to 32.
        adaptive: Try a single path first, and use the list only for the frames that this leaves in doubt.

    >>> code = PolarCode(8, 4)
    >>> code.active, code.encode([1, 0, 1, 1])
    (array([3, 5, 6, 7]), array([1, 0, 1, 0, 1, 0, 1, 0], dtype=uint8))
    >>> code.decode([+1, 3, -3, 3, -3, 3, -3, 3]).bits
    array([1, 0, 1, 1], dtype=uint8)
    """

    def __init__(
        self, n: int, k: int, *, crc_bits: int = 0, list_size: int = PATHS, adaptive: bool = False
    ) -> None:
        if not 1 <= list_size <= PATHS:
            raise ValueError(f"list_size must be from 1 to {PATHS}, not {list_size}")
        if crc_bits not in CRC_BITS:
            raise ValueError(f"crc_bits must be one of {list(CRC_BITS)}, not {crc_bits}")
        if not 1 <= k <= MAX_BITS:
            raise ValueError(f"k must be from 1 to {MAX_BITS}, not {k}")
        if not k + crc_bits <= n <= MAX_LENGTH:
            raise ValueError(f"n must be from k + crc_bits = {k + crc_bits} to {MAX_LENGTH}, not {n}")
        self.n = n
        self.k = k
        self.crc_bits = crc_bits
        self.list_size = list_size
        self.adaptive = adaptive and list_size > 1
        self._design = layout = design(n, k + crc_bits)
        self.active = frozen(layout.active)
        checks = remainders(k, crc_bits)
        self._steps = schedule(layout.size, layout.active, checks)
        inputs = np.hstack([np.eye(k, dtype=np.uint8), integers_to_bits(checks, crc_bits)[:, ::-1]])
        kernel_rows = (layout.sent & ~layout.active[:, None] == 0).astype(np.float32)
        self._generator, self.message_positions = _systematic((inputs @ kernel_rows % 2).astype(np.uint8))

    def encode(self, bits: ArrayLike) -> Array:
        """Bits of shape (..., k) become uint8 of shape (..., n)."""
        message = checked_bits(bits, self.k)
        # Sums of zeros and ones are exact in float32, in whatever order BLAS adds them.
        sums = message.reshape(-1, self.k).astype(np.float32) @ self._generator
        return (sums.astype(np.int32) & 1).astype(np.uint8).reshape(*message.shape[:-1], self.n)

    def decode(self, llrs: ArrayLike) -> Decision:
        """List-decode true LLRs of shape (..., n). Sizes beyond 43 count as 43.

        Each path works out its own CRC and treats those inputs as frozen. That finds every codeword that
        checking the CRC at the end would, and the whole list is valid, so the estimate ``doubt``
        takes the place of a pass flag.
        """
        given = checked_llrs(llrs, self.n)
        layout = self._design
        ratios = self._mother_ratios(given.reshape(-1, self.n))
        codewords, doubts, means = self._search(ratios, single_path=self.adaptive)
        if self.adaptive:
            unsure = np.flatnonzero(doubts > _TRUSTED_DOUBT)
            codewords[unsure], doubts[unsure], means[unsure] = self._search(ratios[unsure], single_path=False)
        return Decision(
            codewords[:, layout.sent[self.message_positions]].reshape(*given.shape[:-1], self.k),
            doubts.reshape(given.shape[:-1]),
            np.take(means, layout.sent, axis=1).reshape(given.shape),
        )

    def _mother_ratios(self, llrs: Array) -> Array:
        """Undo the rate matching: float32 likelihood ratios P(0)/P(1) for each bit of the mother code."""
        size = self._design.size
        frames = np.clip(llrs, -LLR_LIMIT, LLR_LIMIT)
        mother = np.zeros((len(frames), size), np.float32)
        for first in range(0, self.n, size):
            # The sent positions are consecutive, but for starting again where the code is repeated.
            part = frames[:, first : first + size]
            start = self._design.sent[first]
            mother[:, start : start + part.shape[1]] += part
        mother[:, self._design.known] = LLR_LIMIT
        return np.exp(np.clip(mother, -LLR_LIMIT, LLR_LIMIT, out=mother), out=mother)

    def _search(self, ratios: Array, *, single_path: bool) -> tuple[Array, Array, Array]:
        """Each frame's mother codeword, its doubt, and its bits' means."""
        size = self._design.size
        found = (np.empty(ratios.shape, np.uint8), np.empty(len(ratios), np.float32), np.empty_like(ratios))
        task = (ratios, frozen(self._steps), size - len(self._design.known) - self.k)
        scratch = (aligned_zeros((2 * size, PATHS), np.float32), aligned_zeros((size, PATHS), np.int32))
        if single_path:
            decode_single_paths(*found, *task, *scratch)
        else:
            decode_lists(*found, *task, self.list_size, *scratch, aligned_zeros((size + 1, PATHS), np.int32))
        return found


def _systematic(rows: Array) -> tuple[Array, Array]:
    """Another generator of the same code, as float32, and the columns in which it is the identity."""
    pivots = []
    for index, row in enumerate(rows):
        pivots.append(row.argmax())
        assert row.any(), "a design never punctures an active input away"
        others = rows[:, pivots[-1]] == 1
        others[index] = False
        rows[others] ^= row
    order = np.argsort(pivots)
    return frozen(rows[order], np.float32), frozen(np.sort(pivots))
