"""What a node can say in a slot, and how that becomes real symbols."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...coding.element_pairs import to_signal
from ...numerics.arrays import Array

if TYPE_CHECKING:
    from ...coding.ldpc import LdpcCode


@dataclass(frozen=True, eq=False)
class Alphabet:
    """For each message, a node sends one of ``words``, which it names by its row number: its label.

    With a channel code, a trial is k messages, and chip c of all their words is the c-th codeword's message.

    >>> signs = Alphabet(3, np.array([[2, 0], [1, 0]]), np.array([0.5, 0.5]), None)
    >>> signs.send(np.array([1, 0])).tolist()
    [[1, 0], [-1, 0]]
    """

    prime: int
    words: Array  #: (labels, chips) over GF(prime)
    chances: Array  #: of each label, when the sources' bits are fair
    code: "LdpcCode | None"

    @property
    def chips(self) -> int:
        """The real symbols in a word."""
        return self.words.shape[1]

    def parity_symbols(self, chip: int) -> Array:
        """The equally likely values of a parity symbol. A chip that is always 0 has zero parity."""
        return np.arange(self.prime if self.words[:, chip].any() else 1)

    def send(self, labels: Array) -> Array:
        """Labels of shape (messages,) become int8 signals of shape (trials, chips × symbols)."""
        levels = to_signal(np.arange(self.prime), self.prime).astype(np.int8)
        if self.code is None:
            return levels[self.words].take(labels, axis=0)
        words = self.words.astype(np.uint8).take(labels.reshape(-1, self.code.k), axis=0)
        return levels.take(self.code.encode(words.transpose(0, 2, 1))).reshape(len(words), -1)

    def mean_energy(self, rate: float) -> float:
        """For one message at amplitude 1, with its share of the parity of a code of this ``rate``."""
        information = self.chances @ np.square(to_signal(self.words, self.prime)).sum(axis=1)
        parities = (to_signal(self.parity_symbols(chip), self.prime) for chip in range(self.chips))
        return float(information + (1 / rate - 1) * sum(np.square(parity).mean() for parity in parities))
