"""Permutation codes and other block codes for M-FSK, decoded by counting agreements.

Section III of Plass, Richter and Vinck, "Coding Schemes for Crisscross Error Patterns". A word lights
cell (tone, slot) = (c_j, j) in each slot j, and tones count from 0.
"""

import itertools
import math

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array, frozen
from ..numerics.jit import kernel, lean
from ..numerics.vector import count_ones
from .fields import GaloisField, prime_factors
from .symbols import checked_draws, checked_symbols

#: The most symbols, words times length, that a family may list.
MAX_SYMBOLS = 2**24


def size_bound(tones: int, distance: int) -> int:
    """The most permutations of ``tones`` tones that can all differ in at least ``distance`` slots.

    This is the paper's bound (11): tones! / (distance - 1)!.

    >>> size_bound(8, 6)
    336
    """
    if not 1 <= distance <= tones:
        raise ValueError(f"distance must be from 1 to tones ({tones}), not {distance}")
    return math.perm(tones, tones - distance + 1)


def _check_family(tones: int, distance: int) -> None:
    """Every family here meets the bound, so its size is known before it is listed."""
    if tones < max(distance, 2):
        raise ValueError(f"tones must be at least {max(distance, 2)}, not {tones}")
    if tones**2 > MAX_SYMBOLS or size_bound(tones, distance) * tones > MAX_SYMBOLS:
        raise ValueError(f"tones is {tones}: the family would have over {MAX_SYMBOLS} symbols")


def all_permutations(tones: int) -> Array:
    """Every permutation of ``tones`` tones, one to a row in lexicographic order. The distance is 2.

    >>> all_permutations(3).tolist()
    [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]]
    """
    _check_family(tones, 2)
    return np.array(list(itertools.permutations(range(tones))))


def even_permutations(tones: int) -> Array:
    """The even permutations of ``tones`` tones, one to a row in lexicographic order. The distance is 3.

    >>> even_permutations(3).tolist()
    [[0, 1, 2], [1, 2, 0], [2, 0, 1]]
    """
    _check_family(tones, 3)
    words = all_permutations(tones)
    inversions = sum(words[:, i] > words[:, j] for i, j in itertools.combinations(range(tones), 2))
    return words[inversions % 2 == 0]


def cyclic_shifts(tones: int) -> Array:
    """The cyclic shifts of 0 to ``tones`` - 1, one to a row. They differ in every slot.

    >>> cyclic_shifts(3).tolist()
    [[0, 1, 2], [1, 2, 0], [2, 0, 1]]
    """
    _check_family(tones, tones)
    return np.add.outer(np.arange(tones), np.arange(tones)) % tones


def affine_permutations(field: GaloisField, points: ArrayLike | None = None) -> Array:
    """Distance N - 1: word (a - 1)·N + b is a·x_j + b over GF(N), for a ≠ 0. N is the order of ``field``.

    The ``points`` x_j are different elements, one for each slot, and default to all N in order. The
    result has one word to a row, shape (N(N - 1), slots).

    >>> affine_permutations(GaloisField(3)).tolist()
    [[0, 1, 2], [1, 2, 0], [2, 0, 1], [0, 2, 1], [1, 0, 2], [2, 1, 0]]
    """
    elements = np.arange(field.order)
    x = checked_symbols("points", elements if points is None else points, field.order)
    if x.ndim != 1 or not 0 < len(x) == len(set(x.tolist())):
        raise ValueError(f"points must be a list of different field elements, not {x.tolist()}")
    if (symbols := field.order * (field.order - 1) * len(x)) > MAX_SYMBOLS:
        raise ValueError(
            f"over GF({field.order}) the family would have {symbols} symbols, over {MAX_SYMBOLS}"
        )
    return np.vstack([field.add(field.multiply(slope, x), elements[:, None]) for slope in elements[1:]])


def projective_permutations(prime: int) -> Array:
    """Distance p - 1 on p + 1 tones: the group PGL(2, p), with ∞ written p, in lexicographic order.

    p is ``prime``. The result has one word to a row, shape ((p + 1)p(p - 1), p + 1).

    >>> projective_permutations(7).shape
    (336, 8)
    """
    _check_family(prime + 1, max(prime - 1, 1))
    if prime_factors(prime) != [prime]:
        raise ValueError(f"prime must be a prime number, not {prime}")
    field = GaloisField(prime)
    # Each map is an affine one, which fixes ∞, applied after nothing or after x -> 1 / (x - pole).
    affine = np.pad(affine_permutations(field), [(0, 0), (0, 1)], constant_values=prime)
    inverses = np.concatenate([[prime], field.inverse(np.arange(1, prime))])
    words = np.vstack([affine, *(affine[:, [*np.roll(inverses, pole), 0]] for pole in range(prime))])
    return words[np.lexsort(words.T[::-1])]


def light(words: ArrayLike, tones: int) -> Array:
    """(..., slots) tones become (..., tones, slots) Boolean cells.

    >>> light([1, 0, 1], 2).astype(int).tolist()
    [[0, 1, 0], [1, 0, 1]]
    """
    return checked_symbols("words", words, tones)[..., None, :] == np.arange(tones)[:, None]


class ToneCode:
    """A list of different ``words``, (size, slots), over ``tones`` tones. Message i is word i.

    To shorten a code, keep its first slots: ``ToneCode(words[:, :n], tones)``.

    >>> code = ToneCode(affine_permutations(GaloisField(5)), 5)
    >>> cells = code.encode(7)
    >>> cells[3, :], cells[0, :], cells[:, 2] = False, True, True  # a fade, a jammer and an impulse
    >>> code.minimum_distance(), code.decode(cells)
    (4, (array(7), array(False)))
    """

    def __init__(self, words: ArrayLike, tones: int) -> None:
        self.words = checked_symbols("words", words, tones).astype(np.int64)
        self.tones = tones
        if self.words.ndim != 2 or len(self.words) < 2 or not self.words.size:
            raise ValueError(f"words must be a table of two or more words, not of shape {self.words.shape}")
        self.size, self.slots = self.words.shape
        if self.words.size * tones > 16 * MAX_SYMBOLS:
            raise ValueError(f"words may fill {16 * MAX_SYMBOLS} cells in all, not {self.words.size * tones}")
        if (different := len(np.unique(self.words, axis=0))) < self.size:
            raise ValueError(f"words must all differ, but only {different} of the {self.size} do")
        self._cells = light(self.words, tones)
        self._masks = np.ascontiguousarray(self._packed(self._cells).T)

    def minimum_distance(self) -> int:
        """The fewest slots in which two words differ, by comparing every pair."""
        return min(int((self.words[:i] != self.words[i]).sum(axis=1).min()) for i in range(1, self.size))

    def encode(self, messages: ArrayLike) -> Array:
        """``messages``, whole numbers below ``size`` of shape (...), become (..., tones, slots) Booleans.

        >>> ToneCode([[0, 1], [1, 0]], 2).encode(1).astype(int).tolist()
        [[0, 1], [1, 0]]
        """
        return self._cells.take(checked_symbols("messages", messages, self.size), axis=0)

    def agreements(self, cells: ArrayLike) -> Array:
        """How many of each word's ``cells`` are lit: (..., tones, slots) becomes (..., size).

        >>> ToneCode([[0, 1], [1, 0]], 2).agreements([[1, 1], [0, 1]])
        array([2, 1])
        """
        return self._checked(cells)[..., self.words, np.arange(self.slots)].sum(axis=-1, dtype=np.int64)

    def decode(self, cells: ArrayLike, draws: ArrayLike | None = None) -> tuple[Array, Array]:
        """The message with the most agreements, and where several had as many.

        ``cells`` are Booleans of shape (..., tones, slots), and both results have shape (...). ``draws``
        holds one uniform number in [0, 1) per frame, which picks among tied messages. Without it the
        lowest wins.

        >>> ToneCode([[0, 1], [1, 0]], 2).decode([[1, 1], [1, 1]], draws=0.7)
        (array(1), array(True))
        """
        lit = self._checked(cells)
        shape = lit.shape[:-2]
        picks = frozen(checked_draws(draws, shape).ravel())
        messages, tied = _most_agreements(frozen(self._masks), frozen(self._packed(lit)), picks)
        return messages.reshape(shape), tied.reshape(shape)

    def _checked(self, cells: ArrayLike) -> Array:
        return checked_symbols("cells", cells, 2, (self.tones, self.slots))

    def _packed(self, cells: Array) -> Array:
        flat = cells.reshape(-1, self.tones * self.slots)
        parts = math.ceil(flat.shape[1] / 64)
        padded = np.pad(flat, [(0, 0), (0, 64 * parts - flat.shape[1])])
        return np.packbits(padded).view(np.uint64).reshape(len(flat), parts)


@lean
def _pick_best(scores: Array, draw: float) -> tuple[int, bool]:
    best = scores[0]
    ties = 0
    for word in range(len(scores)):
        best = max(best, scores[word])
    for word in range(len(scores)):
        ties += scores[word] == best
    skip = int(draw * ties)
    for word in range(len(scores)):
        if scores[word] == best:
            if skip == 0:
                return word, ties > 1
            skip -= 1
    return 0, False


@kernel
def _most_agreements(masks: Array, frames: Array, draws: Array) -> tuple[Array, Array]:
    messages = np.empty(len(frames), np.int64)
    tied = np.empty(len(frames), np.bool_)
    scores = np.empty(masks.shape[1], np.int32)
    for frame in range(len(frames)):
        scores[:] = 0
        for part in range(len(masks)):
            lit = frames[frame, part]
            mask = masks[part]
            for word in range(len(scores)):
                scores[word] += np.int32(count_ones(mask[word] & lit))
        messages[frame], tied[frame] = _pick_best(scores, draws[frame])
    return messages, tied
