"""Addresses: the hopping pattern of each user, and how a message is added to it."""

from dataclasses import dataclass, replace

import numpy as np

from ...coding.fields import GaloisField
from ...coding.permutation import affine_permutations
from ...numerics.arrays import Array, frozen
from ...numerics.jit import kernel, lean
from ...numerics.streams import Stream

#: How two tones add: in GF(2^K), modulo the number of tones, or by a table (other fields).
XOR, MODULAR, TABLE = range(3)
#: The rule, the number of tones, the number of messages, and the table of sums if the rule needs one.
Alphabet = tuple[int, int, int, Array]
Index = int | np.int64


@dataclass(frozen=True, eq=False)
class Addresses:
    """A family of addresses. Every word draws them anew, so that words are independent trials.

    Make one with a class method. Each takes the number of ``users``, the ``chips`` of a word and the
    ``tones`` of a chip.

    >>> Addresses.algebraic(users=2, chips=3, tones=4).patterns.tolist()
    [[0, 0, 0], [1, 2, 3], [2, 3, 1], [3, 1, 2]]
    """

    users: int
    chips: int
    tones: int
    rule: int  #: XOR, MODULAR or TABLE
    sums: Array  #: (tones, tones) under TABLE, and otherwise unused
    patterns: Array | None  #: (addresses, chips), or None where each user's pattern is random

    @classmethod
    def algebraic(cls, users: int, chips: int, tones: int) -> "Addresses":
        """Address γ hops over γ·β^j, so that two users' words share at most one cell."""
        field = GaloisField(tones)
        elements = np.arange(tones)[:, None]
        sums = np.zeros((1, 1))
        if field.characteristic == 2:
            rule = XOR
        elif field.degree == 1:
            rule = MODULAR
        else:
            rule = TABLE
            sums = field.add(elements, elements.T)
        return cls(users, chips, tones, rule, sums, field.multiply(elements, _points(field, chips)))

    @classmethod
    def permutation(cls, users: int, chips: int, tones: int) -> "Addresses":
        """The same without address 0, so that no word repeats a tone and one jammed tone costs one chip."""
        family = cls.algebraic(users, chips, tones)
        assert family.patterns is not None
        return replace(family, patterns=family.patterns[1:])

    @classmethod
    def signatures(cls, users: int, chips: int, tones: int) -> "Addresses":
        """Every word of the permutation addresses, each as a pattern of its own that carries no message."""
        field = GaloisField(tones)
        words = affine_permutations(field, _points(field, chips)).astype(np.uint16)
        return cls(users, chips, tones, MODULAR, np.zeros((1, 1)), words)

    @classmethod
    def random(cls, users: int, chips: int, tones: int) -> "Addresses":
        """A uniform tone in every chip, to which the message is added modulo the number of tones."""
        return cls(users, chips, tones, MODULAR, np.zeros((1, 1)), None)

    @property
    def bits(self) -> int:
        """The bits of a message."""
        return self.tones.bit_length() - 1

    @property
    def alphabet(self) -> Alphabet:
        """How tones add, in the form that the kernels take."""
        return self.rule, self.tones, 1 << self.bits, frozen(self.sums, np.uint16)

    def draw(self, shared: Stream, users: Array, words: int) -> tuple[Array, Array]:
        """A table of patterns, uint16 (rows, chips), and the row that each user has: int32 (words, users).

        ``shared`` is the stream that all nodes know, so the base station draws what the ``users`` drew.
        """
        if self.patterns is None:
            patterns = shared.each(users).integers("addresses", self.tones, (words, self.chips))
            rows = np.arange(len(users) * words).reshape(len(users), words).T
        else:
            patterns = self.patterns
            rows = shared.samples("addresses", len(patterns), self.users, words).take(users, axis=1)
        return frozen(patterns.reshape(-1, self.chips), np.uint16), frozen(rows, np.int32)


def _points(field: GaloisField, chips: int) -> Array:
    """β^j for chip j. Once the powers run out, 0 gives one more chip."""
    return np.append(field.exp[: field.order - 1], 0)[:chips]


@lean
def add_tones(alphabet: Alphabet, hop: Index, message: Index) -> np.uint64:
    """The tone that carries ``message`` in a chip where the pattern has ``hop``."""
    rule, tones, _, sums = alphabet
    if rule == XOR:
        return np.uint64(hop ^ message)
    if rule == MODULAR:
        return np.uint64(hop + message - (tones if hop + message >= tones else 0))
    return np.uint64(sums[hop, message])


@kernel
def modulate(alphabet: Alphabet, patterns: Array, rows: Array, payload: Array) -> Array:
    """Bits (users, words, K), least significant first, as tones (users, words, chips)."""
    users, words, bits = payload.shape
    tones = np.empty((users, words, patterns.shape[1]), np.uint16)
    for user in range(users):
        for word in range(words):
            message = 0
            row = np.uint64(rows[word, user])
            for bit in range(bits):
                message |= np.int64(payload[user, word, bit]) << bit
            for chip in range(patterns.shape[1]):
                tones[user, word, chip] = add_tones(alphabet, np.int64(patterns[row, chip]), message)
    return tones
