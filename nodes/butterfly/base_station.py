"""The butterfly's base stations: its destinations, each of which wants every source's bit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array
from ..network import Decoded, Turn
from .hops import Hop


@dataclass(frozen=True)
class CodingBaseStation:
    """Looks the message up from the field sum. Its own source's bit tells a message from its complement."""

    sums: Sequence[Hop]  #: by destination: the hop from relay 2
    own_bits: Sequence[Hop]  #: by destination: the hop from its own source
    messages: Array  #: uint8 (sources, labels): a message with each field sum
    shared: Array  #: bool (labels,): whether its complement has the same sum

    def decode(self, turn: Turn) -> Decoded:
        """Every source's bits, for each destination of ``turn`` in order."""
        decided = []
        for row, destination in enumerate(turn.ids.tolist()):
            labels = self.sums[destination].detect(turn, row)
            own_bits = self.own_bits[destination].detect(turn, row)
            bits = self.messages.take(labels, axis=1)
            is_complement = self.shared[labels] & (bits[destination] != own_bits)
            decided.append(bits ^ is_complement)
        return Decoded(np.concatenate(decided)[..., None])


@dataclass(frozen=True)
class RoutingBaseStation:
    """Takes each source's bit from a hop of its own."""

    inputs: Sequence[Sequence[Hop]]  #: by destination, then by source

    def decode(self, turn: Turn) -> Decoded:
        """Every source's bits, for each destination of ``turn`` in order."""
        decided = []
        for row, destination in enumerate(turn.ids.tolist()):
            decided += [hop.detect(turn, row) for hop in self.inputs[destination]]
        return Decoded(np.array(decided, np.uint8)[..., None])
