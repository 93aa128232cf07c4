"""Binary linear codes with so few codewords that a search can design them and a decoder can try them all."""

from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, bits_to_integers, frozen, integers_to_bits
from ..numerics.streams import Stream
from .frames import Decision, checked_bits, checked_llrs
from .hadamard import hadamard_transform
from .short_decoder import LLR_LIMIT, butterflies, decode_frames

MAX_BITS = 12
MAX_LENGTH = 2**16
_SEARCHED_LENGTH = 1024  # a longer code repeats its columns: the weights are already nearly equal
_DESIGN_EBN0 = 4.0
_PASSES = 4
_RESTARTS = 8


class ShortCode:
    """The (n, k) code with a given generator matrix of up to 12 rows, and its exact decoder.

    ``generator`` holds bits, shape (k, n), with n at most 65,536. Decoding tries all 2^k messages.

    >>> code = ShortCode([[1, 0, 1], [0, 1, 1]])
    >>> code.decode([-3, 0.5, 2]).bits
    array([1, 1], dtype=uint8)
    """

    def __init__(self, generator: ArrayLike) -> None:
        rows = np.atleast_2d(checked_bits(generator))
        if rows.ndim != 2:
            raise ValueError(f"generator must be a matrix, not of shape {rows.shape}")
        self.k, self.n = rows.shape
        _check_size(self.n, self.k)
        self._columns = frozen(bits_to_integers(rows.T))

    @classmethod
    def searched(cls, n: int, k: int) -> "ShortCode":
        """A systematic code. Each column in turn is set to lower a bound on the bit error rate at 6 dB.

        It has ``n`` chips for ``k`` bits, and is the same every time.

        >>> ShortCode.searched(7, 4).encode(np.eye(4, dtype=int)).sum(axis=1).min()  # a Hamming code
        np.uint64(3)
        """
        _check_size(n, k)
        return cls(integers_to_bits(np.resize(_search(min(n, _SEARCHED_LENGTH), k), n), k).T)

    def encode(self, bits: ArrayLike) -> Array:
        """Bits of shape (..., k) become uint8 of shape (..., n).

        >>> ShortCode([[1, 0, 1], [0, 1, 1]]).encode([1, 1])
        array([1, 1, 0], dtype=uint8)
        """
        messages = bits_to_integers(checked_bits(bits, self.k)).astype(np.uint16)
        return _parity(messages[..., None] & self._columns.astype(np.uint16))

    def decode(self, llrs: ArrayLike) -> Decision:
        """The most likely message and exact posteriors, from LLRs of shape (..., n). Positive means 0.

        The result has the message's ``bits``, the ``doubt`` that they are wrong, and each symbol's mean.

        >>> decision = ShortCode([[1, 1]]).decode([np.log(2), np.log(2)])  # odds of 4 to 1
        >>> decision.bits.tolist(), round(float(decision.doubt), 3)
        ([0], 0.2)
        """
        given = checked_llrs(llrs, self.n)
        if given.dtype != np.float32:
            given = np.clip(given, -LLR_LIMIT, LLR_LIMIT)
        frames = frozen(given.reshape(-1, self.n), np.float32)
        bits = np.empty((len(frames), self.k), np.uint8)
        doubts = np.empty(len(frames), np.float32)
        means = np.empty(frames.shape, np.float32)
        decode_frames(bits, doubts, means, frames, self._columns, *self._butterflies)
        batch = given.shape[:-1]
        return Decision(bits.reshape(*batch, self.k), doubts.reshape(batch), means.reshape(given.shape))

    @cached_property
    def _butterflies(self) -> tuple[Array, Array]:
        return butterflies(self._columns, self.k)


def _check_size(n: int, k: int) -> None:
    if not 1 <= k <= MAX_BITS:
        raise ValueError(f"k must be from 1 to {MAX_BITS}, not {k}")
    if not k <= n <= MAX_LENGTH:
        raise ValueError(f"n must be from k = {k} to {MAX_LENGTH}, not {n}")


def _parity(words: Array) -> Array:
    return np.bitwise_count(words) & 1


@lru_cache(maxsize=64)
def _search(n: int, k: int) -> Array:
    """Columns as integers. Only a very small code can get stuck far from the best, so it has more starts."""
    starts = [np.zeros(n, np.int64)]
    if k <= 8 and n <= 64:
        starts += list(bits_to_integers(Stream.from_seed(0).bits("columns", (_RESTARTS, n, k))))
    candidates = [_improved(start, k) for start in starts]
    _, columns = min(candidates, key=lambda candidate: candidate[0])
    return frozen(columns)


def _improved(start: Array, k: int) -> tuple[float, Array]:
    """The Chernoff bound and the columns, after they have lowered it one at a time."""
    n = len(start)
    messages = np.arange(2**k)
    columns = start.astype(np.int64)
    columns[:k] = 1 << np.arange(k)
    message_weights = np.bitwise_count(messages).astype(np.int64)
    weights = _parity(messages[:, None] & columns).sum(axis=1, dtype=np.int64)

    def dangers() -> Array:
        return message_weights * np.exp(-_DESIGN_EBN0 * k / n * weights)

    for _ in range(_PASSES):
        for position in range(k, n):
            weights -= _parity(messages & columns[position])
            danger = dangers()
            # Whole numbers make the transform exact, so rounding never breaks a tie.
            danger = np.rint(danger * (2**23 / danger.sum()))
            columns[position] = np.real(hadamard_transform(danger)).argmin()
            weights += _parity(messages & columns[position])
    return round(float(np.log(dangers().sum())), 9), columns
