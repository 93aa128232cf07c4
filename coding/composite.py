"""Composite (JPL) codes and their majority-logic decoder.

After Mimis, "Majority logic decoding of a class of composite codes". Chip i of a word is the XOR of
chip i mod n_j of each component j. The lengths are coprime, so the word folds into an array with one
axis for each component, along which all the others are constant.

The thesis's Theorems 3.4 to 3.9 are one rule here. The m-sequences are peeled off, longest first, and
a component of another kind comes last. Each vote pools the component's checks from every row. It adds
the digit's own chips, summed over the components still to be peeled, if those all have even weight.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array
from ..numerics.streams import Stream
from .components import Component, Step, generator_polynomial
from .recurrences import binary_chips, product, run_recurrence

MAX_LENGTH = 2**26
_CHIPS_AT_ONCE = 2**20  # words are decoded in blocks that stay in the cache


def composite_length(lengths: Sequence[int]) -> int:
    """The product of the components' lengths, which must be pairwise coprime.

    >>> composite_length([3, 7, 31])
    651
    """
    if not len(lengths):
        raise ValueError("a composite needs at least one component")
    for a, b in combinations(lengths, 2):
        if (shared := math.gcd(a, b)) > 1:
            raise ValueError(f"the lengths must be pairwise coprime, but {shared} divides both {a} and {b}")
    if (n := math.prod(lengths)) > MAX_LENGTH:
        raise ValueError(f"a composite may have at most {MAX_LENGTH} chips, not {n}")
    return n


class CompositeCode:
    """The XOR of one word from each component. A message is the first k_j chips of each, in their order.

    ``components`` come from ``m_sequence_code``, ``difference_set_code`` or ``geometry_code``. Their
    lengths must be coprime, and all but one must be m-sequences. The length ``n`` is the product of
    theirs, and the dimension ``k`` the sum.

    >>> from .components import m_sequence_code
    >>> code = CompositeCode([m_sequence_code(3), m_sequence_code(7)])
    >>> code.n, code.k, code.d, code.votes, code.t
    (21, 5, 10, (14, 10), 4)
    >>> word = code.encode([1, 1, 0, 0, 1])
    >>> word[[1, 10, 15, 20]] ^= 1
    >>> code.decode(word, random=Stream.from_seed(1))
    array([1, 1, 0, 0, 1], dtype=uint8)
    """

    def __init__(self, components: Sequence[Component]) -> None:
        parts = tuple(components)
        self.components = parts
        self.n = composite_length([part.n for part in parts])
        self.k = sum(part.k for part in parts)
        if len(ones := [part.n for part in parts if part.holds_all_ones]) > 1:
            raise ValueError(
                f"the components of lengths {ones} all hold the all-one word, so they cannot be separated"
            )
        if len(general := [part.n for part in parts if not part.is_m_sequence]) > 1:
            raise ValueError(f"all components but one must be m-sequences, and lengths {general} are not")
        self._peeling = sorted(range(len(parts)), key=lambda j: (not parts[j].is_m_sequence, -parts[j].n))

    @property
    def recurrence(self) -> int:
        """The polynomial f with Σ f_j c[i+j] = 0 for every word c. Bit j of the integer is f_j."""
        return product(*(part.recurrence for part in self.components))

    @property
    def generator(self) -> int:
        """The generator polynomial g(x). Bit i of the integer is the coefficient of x^i."""
        return generator_polynomial(self.n, self.recurrence)

    @cached_property
    def weights(self) -> dict[int, int]:
        """How many words have each weight W, from n - 2W = Π (n_j - 2w_j).

        >>> from .components import m_sequence_code
        >>> code = CompositeCode([m_sequence_code(3), m_sequence_code(7)])
        >>> code.weights
        {0: 1, 10: 21, 12: 7, 14: 3}
        """
        balances = Counter({1: 1})
        for part in self.components:
            before = balances
            balances = Counter[int]()
            for balance, count in before.items():
                for weight, words in part.weights.items():
                    balances[balance * (part.n - 2 * weight)] += count * words
        return {(self.n - balance) // 2: balances[balance] for balance in sorted(balances, reverse=True)}

    @property
    def d(self) -> int:
        """The minimum distance."""
        return min(weight for weight in self.weights if weight)

    @property
    def votes(self) -> tuple[int, ...]:
        """The number of estimates in a vote on each component, in the order of ``components``."""
        return tuple(self._checks(j) + self._own(j) for j in range(len(self.components)))

    @property
    def t(self) -> int:
        """Every pattern of at most this many errors is corrected. It can be under (d - 1)/2."""
        return (min(self.votes) - 1) // 2

    def estimate_sizes(self, component: int) -> dict[int, int]:
        """For a vote in a component's first step: how many estimates have each number of chips.

        >>> from .components import m_sequence_code
        >>> CompositeCode([m_sequence_code(3), m_sequence_code(7)]).estimate_sizes(1)
        {2: 9, 3: 1}
        """
        step = self.components[component].steps[0]
        rows = self.n // self.components[component].n
        sizes = Counter[int]()
        for size, checks in enumerate(np.bincount((step.others[0] >= 0).sum(axis=1)).tolist()):
            sizes[size] += checks * rows
        if own := self._own(component):
            sizes[int((step.sums[0] >= 0).sum()) * rows // own] += own
        return {size: count for size, count in sizes.items() if count}

    def estimates(self, component: int, digits: Sequence[int] = (0,)) -> list[list[int]]:
        """The chips of each estimate of a sum of ``digits`` that the component's first step decides.

        They hold once the components before it in the decoder's order are peeled off.

        >>> from .components import m_sequence_code
        >>> CompositeCode([m_sequence_code(7)]).estimates(0, [1])
        [[0, 5], [1], [2, 6], [3, 4]]
        """
        part = self.components[component]
        step = part.steps[0]
        wanted = {digit % part.n for digit in digits}
        chips = np.moveaxis(self._positions, self._peeling.index(component), 0).reshape(part.n, -1)
        for gate, own in enumerate(step.sums):
            for shift in (min(wanted, default=0) - own[own >= 0]).tolist():
                if set(((own[own >= 0] + shift) % part.n).tolist()) != wanted:
                    continue
                first, *others = (chips[(at[at >= 0] + shift) % part.n] for at in (own, *step.others[gate]))
                found = [row for check in others for row in check.T]
                if self._own(component):
                    found += list(first.reshape(len(first), self._own(component), -1).swapaxes(0, 1))
                return sorted(sorted(estimate.ravel().tolist()) for estimate in found)
        raise ValueError(f"the first step of component {component} has no vote on the digits {list(digits)}")

    def split(self, message: Array) -> list[Array]:
        """Cut a ``message`` of shape (..., k) into the first k_j chips of each component.

        >>> from .components import m_sequence_code
        >>> code = CompositeCode([m_sequence_code(3), m_sequence_code(7)])
        >>> code.split(np.array([1, 1, 0, 0, 1]))
        [array([1, 1]), array([0, 0, 1])]
        """
        return np.split(message, np.cumsum([part.k for part in self.components[:-1]], dtype=int), axis=-1)

    def encode(self, message: ArrayLike) -> Array:
        """A ``message`` of bits, shape (..., k), becomes uint8 chips of shape (..., n).

        >>> from .components import m_sequence_code
        >>> code = CompositeCode([m_sequence_code(3), m_sequence_code(7)])
        >>> code.encode([1, 0, 0, 0, 0])[:9]  # the first component alone
        array([1, 0, 1, 1, 0, 1, 1, 0, 1], dtype=uint8)
        """
        starts = self.split(binary_chips(message, self.k, "message"))
        return self._combine(
            [
                run_recurrence(part.recurrence, start, part.n)
                for part, start in zip(self.components, starts, strict=True)
            ]
        )

    def decode(self, received: ArrayLike, *, random: Stream) -> Array:
        """The messages, shape (..., k), of hard chips of shape (..., n). ``random`` settles tied votes.

        It votes on k digits, each vote reading up to n chips. Beyond ``t`` errors the answer may be
        wrong, and the decoder cannot tell.
        """
        return np.concatenate(self._decide(received, random, every_digit=False), axis=-1)

    def correct_every_digit(self, received: ArrayLike, *, random: Stream) -> Array:
        """The thesis's form of the decoder: vote on all n_j digits of each component.

        ``received`` and the result are hard chips of shape (..., n), and ``random`` settles tied votes. It
        has the same ``t`` as ``decode``, costs n·Σ n_j, and beyond ``t`` may not return a codeword.

        >>> from .components import m_sequence_code
        >>> code = CompositeCode([m_sequence_code(3), m_sequence_code(7)])
        >>> int(code.correct_every_digit([1] * 4 + [0] * 17, random=Stream.from_seed(1)).sum())
        0
        """
        return self._combine(self._decide(received, random, every_digit=True))

    def _combine(self, words: Sequence[Array]) -> Array:
        total = np.zeros((*words[0].shape[:-1], self.n), np.uint8)
        for word in words:
            periods = total.reshape(*word.shape[:-1], self.n // word.shape[-1], word.shape[-1])
            periods ^= np.ascontiguousarray(word)[..., None, :]
        return total

    def _checks(self, component: int) -> int:
        part = self.components[component]
        return self.n // part.n * part.checks

    def _own(self, component: int) -> int:
        """The estimates from a digit's own chips: one for each residue of the peeled components."""
        stage = self._peeling.index(component)
        if not all(self.components[j].even_weight for j in self._peeling[stage + 1 :]):
            return 0
        return math.prod(self.components[j].n for j in self._peeling[:stage])

    @cached_property
    def _positions(self) -> Array:
        """The chip that has each set of residues, with the axes in the order of peeling."""
        positions = np.zeros((), np.int32)
        for length in (self.components[j].n for j in self._peeling):
            rows = self.n // length
            along = np.arange(length) * (rows * pow(rows, -1, length)) % self.n
            positions = (positions[..., None] + along.astype(np.int32)) % self.n
        return positions

    def _decide(self, received: ArrayLike, random: Stream, *, every_digit: bool) -> list[Array]:
        """The digits of each component that were voted on."""
        chips = binary_chips(received, self.n, "received")
        words = chips.reshape(-1, self.n)
        digits = [np.empty((len(words), p.n if every_digit else p.k), np.uint8) for p in self.components]
        block = max(1, _CHIPS_AT_ONCE // self.n)
        for first in range(0, len(words), block):
            # Words go on the last axis, so that every gather below moves long runs of bytes.
            folded = np.take(words[first : first + block].T, self._positions, axis=0)
            for j, decided in self._peel(folded, random.child("ties", first), every_digit):
                digits[j][first : first + block] = decided.T
        return [part.reshape(*chips.shape[:-1], part.shape[-1]) for part in digits]

    def _peel(self, folded: Array, random: Stream, every_digit: bool) -> Iterator[tuple[int, Array]]:
        for stage, j in enumerate(self._peeling):
            part = self.components[j]
            along = np.moveaxis(folded, stage, 0)
            count = part.n if every_digit else part.k
            decided = _Vote(along, count, self._own(j)).run(part.steps, random.child(j))
            yield j, decided
            if j != self._peeling[-1]:
                word = decided if every_digit else run_recurrence(part.recurrence, decided.T, part.n).T
                along ^= np.expand_dims(word, tuple(range(1, along.ndim - 1)))


class _Vote:
    """Majority logic on the first ``digits`` digits of the component along the first axis of ``folded``."""

    def __init__(self, folded: Array, digits: int, own: int) -> None:
        n = len(folded)
        words = folded.shape[-1]
        self.digits = digits
        self.own = own
        self.words = words
        # The first digits are repeated after the last and zeros follow, so that a shift is only an offset.
        self.origin = n + digits - 1
        table = np.zeros((self.origin + digits, *folded.shape[1:]), np.uint8)
        table[:n] = folded
        table[n : self.origin] = folded[: digits - 1]
        self.table = table.reshape(len(table), -1, words)

    def run(self, steps: Sequence[Step], random: Stream) -> Array:
        """The decisions, shape (digits, words)."""
        values = np.empty(0, np.uint8)
        for level, step in enumerate(steps):
            votes = step.others.shape[1] * self.table.shape[1] + self.own
            ones = np.stack([self._count_ones(step, gate, values) for gate in range(len(step.sums))])
            values = (2 * ones > votes).astype(np.uint8)
            if (tied := 2 * ones == votes).any():
                values[tied] = random.child(level).bits("coins", int(tied.sum())).ravel()
        return values[0]

    def _count_ones(self, step: Step, gate: int, previous: Array) -> Array:
        own = np.where(step.sums[gate] < 0, self.origin, step.sums[gate])
        others = np.ascontiguousarray(np.where(step.others[gate] < 0, self.origin, step.others[gate]).T)
        ones = np.zeros((self.digits, self.words), np.int32)
        for digit in range(self.digits):
            shifted = self.table[digit:]
            estimates = np.take(shifted, others[0], axis=0)
            for members in others[1:]:
                estimates ^= np.take(shifted, members, axis=0)
            if step.parents is not None:
                estimates ^= previous[step.parents[gate], digit, None]
            ones[digit] = _count(estimates.reshape(-1, self.words))
            if self.own:
                column = np.bitwise_xor.reduce(shifted[own]).reshape(self.own, -1, self.words)
                ones[digit] += _count(np.bitwise_xor.reduce(column, axis=1))
        return ones


def _count(bits: Array) -> Array:
    """The ones in each column. Adding in bytes, 255 rows at a time, is quick however few the columns."""
    whole = len(bits) // 255 * 255
    partial = bits[:whole].reshape(255, -1, bits.shape[1]).sum(axis=0, dtype=np.uint8)
    return partial.sum(axis=0, dtype=np.int32) + bits[whole:].sum(axis=0, dtype=np.uint8)
