"""What the ends and the relay agree on: the slots, the code, and how a hop is received."""

from dataclasses import dataclass

import numpy as np

from ...coding.coded_modulation import CodedModulation
from ...numerics.arrays import Array
from ..network import Turn
from ..reception import FrontEnd
from .settings import Method


def slot_counts(method: Method) -> tuple[int, int]:
    """The slots in which the ends send, and those after them in which the relay does.

    >>> [sum(slot_counts(method)) for method in ("pnc", "digital", "routing")]
    [2, 3, 4]
    """
    return (1 if method == "pnc" else 2), (2 if method == "routing" else 1)


def block_symbols(link: CodedModulation) -> int:
    """The BPSK symbols of a block. A 0 fills the last complex sample of a code of odd length."""
    return link.n + link.n % 2


@dataclass(frozen=True, eq=False)
class Exchange:
    """One block from each end to the other, as codewords of ``link`` in BPSK."""

    method: Method
    link: CodedModulation
    at_relay: FrontEnd
    at_ends: FrontEnd

    def symbols(self, messages: Array) -> Array:
        """Bits (..., k) become int8 symbols (..., ``block_symbols``)."""
        labels = self.link.encode(messages)
        symbols = np.ones((*labels.shape[:-1], block_symbols(self.link)), np.int8)
        symbols[..., : self.link.n] -= 2 * labels.view(np.int8)
        return symbols

    def messages(self, llrs: Array) -> Array:
        """The inverse of ``symbols``, from each symbol's LLR."""
        return self.link.decode(llrs[..., : self.link.n]).bits

    def from_end(self, turn: Turn, end: int) -> Array:
        """At the relay: the block (trials, k) that ``end`` sent in a slot of its own."""
        return self.messages(self.at_relay.receive(turn, slot=end).llrs(end))

    def from_relay(self, turn: Turn, slot: int, row: int) -> Array:
        """At the end in ``row`` of ``turn``: the block (trials, k) that the relay sent in ``slot``."""
        return self.messages(self.at_ends.receive(turn, slot, row).llrs(0))
