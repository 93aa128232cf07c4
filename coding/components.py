"""Binary cyclic codes with a plan for majority logic: the components of a composite code.

An estimate is an XOR of received chips that equals a wanted digit, or a wanted sum of digits.
J estimates on disjoint chips outvote (J - 1)/2 errors. To decode a component by itself, make a
``CompositeCode`` of it alone.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import permutations

import numpy as np

from ..numerics.arrays import Array
from .fields import GaloisField
from .pseudonoise import MSequence
from .recurrences import common_factor, divide, reciprocal, run_recurrence

MAX_DIFFERENCE_SET = 2**6 + 1
MAX_ENUMERATED_BITS = 26


@dataclass(frozen=True, eq=False)
class Step:
    """One level of majority gates, each of which decides the sum of some digits.

    Gate g has one estimate of its own, the chips ``sums[g]``, and one for each check c: the chips
    ``others[g, c]`` plus the previous step's gate ``parents[g, c]``. The first step has no parents, and
    the last has one gate, for digit 0. Position -1 stands for a known 0.
    """

    sums: Array
    others: Array
    parents: Array | None = None


@dataclass(frozen=True, eq=False)
class Component:
    """A cyclic code of length ``n``: the words that obey ``recurrence``. Any k chips in a row fix a word."""

    n: int
    recurrence: int
    steps: tuple[Step, ...] = field(repr=False)
    is_m_sequence: bool = False

    @property
    def k(self) -> int:
        return self.recurrence.bit_length() - 1

    @property
    def checks(self) -> int:
        """The orthogonal checks in each vote. With the digit's own chip they are one estimate more."""
        return self.steps[0].others.shape[1]

    @property
    def generator(self) -> int:
        """The generator polynomial g(x)."""
        return generator_polynomial(self.n, self.recurrence)

    @property
    def holds_all_ones(self) -> bool:
        return self.recurrence.bit_count() % 2 == 0

    @property
    def even_weight(self) -> bool:
        """Whether every word has even weight. The length is odd, so 1 + x divides g or h but not both."""
        return not self.holds_all_ones

    @cached_property
    def weights(self) -> dict[int, int]:
        """How many words have each weight. It lists the words of the code or its dual, if 2^26 or fewer.

        >>> difference_set_code([0, 2, 7, 8, 11]).weights
        {0: 1, 6: 168, 8: 210, 10: 1008, 12: 280, 14: 360, 16: 21}
        """
        n = self.n
        k = self.k
        if self.is_m_sequence:
            return {0: 1, (n + 1) // 2: n}
        if min(k, n - k) > MAX_ENUMERATED_BITS:
            raise ValueError(
                f"the weights of the ({n},{k}) code are out of reach: "
                f"k or n - k must be at most {MAX_ENUMERATED_BITS}"
            )
        if k <= n - k:
            return _count_weights(n, self.recurrence)
        return _weights_from_dual(n, _count_weights(n, self.generator))


def generator_polynomial(n: int, recurrence: int) -> int:
    """g(x) of the cyclic code of length ``n`` whose words obey ``recurrence``.

    >>> generator_polynomial(7, 0b11101)
    11
    """
    # g is the one word that ends in k - 1 zeros, and every word obeys the reciprocal when reversed.
    k = recurrence.bit_length() - 1
    backwards = run_recurrence(reciprocal(recurrence), np.eye(k, dtype=np.uint8)[-1], n)
    return int.from_bytes(np.packbits(backwards[::-1], bitorder="little").tobytes(), "little")


def _count_weights(n: int, recurrence: int) -> dict[int, int]:
    k = recurrence.bit_length() - 1
    basis = np.zeros((k, math.ceil(n / 64) * 64), np.uint8)
    basis[:, :n] = run_recurrence(recurrence, np.eye(k, dtype=np.uint8), n)
    packed = np.packbits(basis, axis=1).view(np.uint64)
    block = _all_sums(packed[:15])
    offsets = _all_sums(packed[15:])
    counts = np.zeros(n + 1, np.int64)
    for offset in offsets.T:
        weights = np.bitwise_count(block ^ offset[:, None]).sum(axis=0, dtype=np.int16)
        counts += np.bincount(weights, minlength=n + 1)
    return {weight: count for weight, count in enumerate(counts.tolist()) if count}


def _all_sums(rows: Array) -> Array:
    """Every XOR of some of ``rows``, one to a column."""
    sums = np.zeros((rows.shape[1], 1), np.uint64)
    for row in rows:
        sums = np.hstack([sums, sums ^ row[:, None]])
    return sums


def _weights_from_dual(n: int, dual: dict[int, int]) -> dict[int, int]:
    """MacWilliams's identity, with Krawtchouk's polynomials by their three-term recurrence."""
    totals = [0] * (n + 1)
    for x, count in dual.items():
        before = 0
        value = 1
        for weight in range(n + 1):
            totals[weight] += count * value
            following = ((n - 2 * x) * value - (n - weight + 1) * before) // (weight + 1)
            before = value
            value = following
    return {weight: total // sum(dual.values()) for weight, total in enumerate(totals) if total}


def _one_step(others: Array) -> tuple[Step, ...]:
    return (Step(np.zeros((1, 1), np.int64), others[None]),)


def m_sequence_code(length: int, recurrence: int | None = None, *, pairs: int | None = None) -> Component:
    """All phases of an m-sequence, and the zero word. It is a component for ``CompositeCode``.

    ``length`` is 2^k - 1, and ``recurrence`` a primitive polynomial as ``MSequence`` takes one.
    ``pairs`` keeps only that many of the (``length`` - 1)/2 checks, the nearest ones.

    >>> code = m_sequence_code(31)
    >>> code.k, code.checks, code.weights
    (5, 15, {0: 1, 16: 31})
    """
    sequence = MSequence(length, recurrence)
    if pairs is not None and not 1 <= pairs <= length // 2:
        raise ValueError(f"pairs must be from 1 to {length // 2} for length {length}, not {pairs}")
    return Component(sequence.n, sequence.recurrence, _one_step(sequence.check_pairs()[:pairs]), True)


def perfect_difference_set(s: int) -> list[int]:
    """Singer's 2^s + 1 residues mod 4^s + 2^s + 1, whose differences give each non-zero residue once.

    ``s`` is from 1 to 6. ``difference_set_code`` makes a code of the result.

    >>> perfect_difference_set(2)
    [0, 1, 6, 8, 18]
    """
    if not 1 <= s <= math.log2(MAX_DIFFERENCE_SET):
        raise ValueError(f"s must be from 1 to {int(math.log2(MAX_DIFFERENCE_SET))}, not {s}")
    space = GaloisField(8**s)
    n = 4**s + 2**s + 1
    scalars = space.exp[: space.order - 1 : n]
    line = space.log[space.multiply(scalars, space.exp[1]) ^ 1] % n  # the rest of the line through 1 and α
    return sorted([0, 1, *line.tolist()])


def difference_set_code(difference_set: Sequence[int]) -> Component:
    """The code whose checks are the shifts of a perfect difference set of 2^s + 1 residues.

    ``difference_set`` lists them, mod the length 4^s + 2^s + 1. The result is a component for
    ``CompositeCode``, and is decoded in one step of majority logic.

    >>> code = difference_set_code([0, 2, 7, 8, 11])
    >>> code.n, code.k, code.checks
    (21, 11, 5)
    """
    size = len(difference_set)
    if not 3 <= size <= MAX_DIFFERENCE_SET or (size - 1).bit_count() != 1:
        raise ValueError(f"difference_set must have 2^s + 1 residues, 3 to {MAX_DIFFERENCE_SET}, not {size}")
    n = size * (size - 1) + 1
    residues = [int(residue) % n for residue in difference_set]
    others = [(b - a) % n for a, b in permutations(residues, 2)]
    if missing := set(range(1, n)) - set(others):
        raise ValueError(
            f"difference_set {list(difference_set)} is not perfect: no difference is {min(missing)} mod {n}"
        )
    recurrence = common_factor(1 << n | 1, sum(1 << residue for residue in residues))
    return Component(n, recurrence, _one_step(np.reshape(others, (size, size - 1))))


def recurrence_polynomial(n: int, generator: int) -> int:
    """The recurrence of the cyclic code of length ``n`` that ``generator`` generates.

    >>> recurrence_polynomial(7, 0b1011)
    29
    """
    check, remainder = divide(1 << n | 1, generator)
    if remainder:
        raise ValueError(f"generator {generator} does not divide x^{n} + 1")
    return reciprocal(check)
