"""What a node can say in a slot, and how that becomes real symbols."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...coding.element_pairs import to_signal
from ...numerics.arrays import Array

if TYPE_CHECKING:
    from ...coding.ldpc import LdpcCode


@dataclass(frozen=True, eq=False)
class Choices:
    """The words that one sender can put in some symbols, and the chance of each."""

    words: Array  #: (choices, symbols)
    chances: Array  #: (choices,)

    def twice(self, *, interleaved: bool = False) -> "Choices":
        """Two independent choices: one after the other, or ``interleaved`` symbol by symbol.

        >>> Choices(np.array([[1, 2]]), np.ones(1)).twice(interleaved=True).words.tolist()
        [[1, 1, 2, 2]]
        """
        first, second = np.divmod(np.arange(len(self.words) ** 2), len(self.words))
        words = np.stack([self.words[first], self.words[second]], axis=2 if interleaved else 1)
        return Choices(words.reshape(len(words), -1), self.chances[first] * self.chances[second])


@dataclass(frozen=True, eq=False)
class Alphabet:
    """For each message, a node sends one of ``words``, which it names by its row number: its label.

    With no channel code, a trial is the words of ``packet_messages`` messages, one after another. With a
    code it is k messages, and chip c of all their words is the message of the c-th codeword.

    >>> signs = Alphabet(3, np.array([[2, 0], [1, 0]]), np.array([0.5, 0.5]), None)
    >>> signs.send(np.array([1, 0])).tolist()
    [[1, 0], [-1, 0]]
    """

    prime: int
    words: Array  #: (labels, chips) over GF(prime)
    chances: Array  #: of each label, when the sources' bits are fair
    code: "LdpcCode | None"
    packet_messages: int = 1  #: the messages in a trial with no code

    @property
    def chips(self) -> int:
        """The real symbols in a word."""
        return self.words.shape[1]

    def information(self) -> Choices:
        """What is sent for one message."""
        return Choices(self.words, self.chances)

    def parity(self, chip: int) -> Choices:
        """The equally likely values of a chip's parity symbols. One that is always 0 has zero parity."""
        count = self.prime if self.words[:, chip].any() else 1
        return Choices(np.arange(count)[:, None], np.full(count, 1 / count))

    def labels_of(self, words: Array) -> Array:
        """The label of each row of ``words``, all of which must be in the alphabet."""
        place_values = self.prime ** np.arange(self.chips)
        own_numbers = self.words @ place_values
        order = np.argsort(own_numbers)
        return order[np.searchsorted(own_numbers[order], words @ place_values)]

    def send(self, labels: Array) -> Array:
        """Labels of shape (messages,) become int8 signals of shape (trials, chips × symbols)."""
        levels = to_signal(np.arange(self.prime), self.prime).astype(np.int8)
        if self.code is None:
            return levels[self.words].take(labels, axis=0).reshape(-1, self.packet_messages * self.chips)
        words = self.words.astype(np.uint8).take(labels.reshape(-1, self.code.k), axis=0)
        return levels.take(self.code.encode(words.transpose(0, 2, 1))).reshape(len(words), -1)

    def mean_energy(self, rate: float) -> float:
        """For one message at amplitude 1, with its share of the parity of a code of this ``rate``."""
        information = self.chances @ np.square(to_signal(self.words, self.prime)).sum(axis=1)
        parities = (to_signal(self.parity(chip).words, self.prime) for chip in range(self.chips))
        return float(information + (1 / rate - 1) * sum(np.square(parity).mean() for parity in parities))
