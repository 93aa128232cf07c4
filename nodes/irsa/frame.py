"""What both ends of IRSA know: the form of a packet, and where a user puts its copies."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..kit import Array, CodedModulation, Crc, Stream


@dataclass(frozen=True, eq=False)
class FrameFormat:
    """A frame is ``slots`` slots. A packet fills one: its user's preamble, and then a BPSK codeword."""

    slots: int
    degrees: Mapping[int, float]  #: the chance of each number of copies
    preamble: int  #: symbols
    link: CodedModulation
    crc: Crc

    @property
    def payload_bits(self) -> int:
        return self.link.k - self.crc.bits

    @property
    def slot_length(self) -> int:
        """Real symbols. They fill whole complex samples, so that slots do not leak into each other."""
        return self.preamble + self.link.n + self.link.n % 2

    @property
    def packet_energy(self) -> int:
        return self.preamble + self.link.n

    @property
    def mean_copies(self) -> float:
        return sum(copies * chance for copies, chance in self.degrees.items()) / sum(self.degrees.values())

    def preambles(self, shared: Stream, users: Array) -> Array:
        """int8 signs (users, preamble)."""
        return 1 - 2 * shared.each(users).bits("preamble", self.preamble).view(np.int8)

    def copies(self, shared: Stream, users: Array, trials: int) -> Array:
        """int32 (users, trials, most copies): the slots that each user sends in, and then -1."""
        random = shared.each(users)
        degrees = np.array(list(self.degrees))
        edges = np.cumsum(list(self.degrees.values()))
        drawn = degrees[np.searchsorted(edges[:-1] / edges[-1], random.uniform("degree", trials), "right")]
        slots = random.samples("slots", self.slots, int(degrees.max()), trials)
        return np.where(np.arange(slots.shape[-1]) < drawn[..., None], slots, np.int32(-1))

    def packets(self, messages: Array, preambles: Array) -> Array:
        """int8 symbols (..., slot_length), from messages with their CRC, (..., k), and their preambles."""
        symbols = np.zeros((*messages.shape[:-1], self.slot_length), np.int8)
        symbols[..., : self.preamble] = preambles
        symbols[..., self.preamble : self.packet_energy] = 1 - 2 * self.link.encode(messages).view(np.int8)
        return symbols


def crc_mask(users: Array) -> Array:
    """It ties a packet to its user. It is never 0, or a slot that was read as all zeros would pass."""
    return users + 1
