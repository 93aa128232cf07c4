"""Binary linear codes with so few codewords that a search can design them and a decoder can try them all."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, bits_to_integers, frozen, integers_to_bits
from ..numerics.jit import kernel
from ..numerics.streams import Stream
from ..numerics.vector import aligned_zeros, lanes, load, maximum, splat, store, where
from ..numerics.vector_math import exponential
from .frames import Decision, checked_bits, checked_llrs
from .hadamard import hadamard_transform

MAX_BITS = 12
MAX_LENGTH = 2**16
_LANES = lanes(np.float32)
#: LLRs are held within this, so that a certain bit leaves the others some precision.
_LLR_LIMIT = 1e4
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
        self._columns = bits_to_integers(rows.T)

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
        frames = frozen(np.clip(given.reshape(-1, self.n), -_LLR_LIMIT, _LLR_LIMIT), np.float32)
        messages = np.empty(len(frames), np.int64)
        doubts = np.empty(len(frames), np.float32)
        means = np.empty_like(frames)
        scores = aligned_zeros((2**self.k, _LANES), np.float32)
        _decode(messages, doubts, means, frames, frozen(self._columns), scores)
        batch = given.shape[:-1]
        return Decision(
            integers_to_bits(messages.reshape(batch), self.k),
            doubts.reshape(batch),
            means.reshape(given.shape),
        )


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


@kernel
def _decode(messages: Array, doubts: Array, means: Array, llrs: Array, columns: Array, scores: Array) -> None:
    """One transform turns LLRs into each message's log-likelihood; another turns likelihoods into means."""
    found = np.empty((2, _LANES), np.float32)
    for first in range(0, len(llrs), _LANES):
        width = min(_LANES, len(llrs) - first)
        scores[:] = 0
        for lane in range(width):
            for index in range(len(columns)):
                scores[np.uint64(columns[index]), lane] += llrs[first + lane, index]
        _transform(scores)
        best = load(scores, 0)
        winner = splat(np.float32(0))
        others = splat(np.float32(0))
        for message in range(1, len(scores)):
            score = load(scores, message * _LANES)
            winner = where(score > best, message, winner)
            best = maximum(best, score)
        for message in range(len(scores)):
            likelihood = exponential(maximum((load(scores, message * _LANES) - best) * 0.5, -50))
            others += where(winner == message, 0, likelihood)
            store(scores, message * _LANES, likelihood)
        store(found, 0, winner)
        store(found, _LANES, others / (others + 1))
        _transform(scores)
        for lane in range(width):
            messages[first + lane] = found[0, lane]
            doubts[first + lane] = found[1, lane]
            scale = 1 / scores[0, lane]
            for index in range(len(columns)):
                means[first + lane, index] = scores[np.uint64(columns[index]), lane] * scale


@kernel
def _transform(rows: Array) -> None:
    """The Hadamard transform down each lane, two stages to a pass."""
    step = _LANES
    while 4 * step <= rows.size:
        for block in range(0, rows.size, 4 * step):
            for at in range(block, block + step, _LANES):
                a = load(rows, at)
                b = load(rows, at + step)
                c = load(rows, at + 2 * step)
                d = load(rows, at + 3 * step)
                store(rows, at, (a + b) + (c + d))
                store(rows, at + step, (a - b) + (c - d))
                store(rows, at + 2 * step, (a + b) - (c + d))
                store(rows, at + 3 * step, (a - b) - (c - d))
        step *= 4
    for at in range(0, rows.size - step, _LANES):
        a = load(rows, at)
        b = load(rows, at + step)
        store(rows, at, a + b)
        store(rows, at + step, a - b)
