"""The butterfly's users: its sources."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...channel.medium import Signals
from ...numerics.arrays import Array
from ..network import Turn
from .alphabets import Alphabet
from .hops import emit


@dataclass(frozen=True)
class User:
    """A source, which sends one word of its alphabet for each bit."""

    alphabets: Sequence[Alphabet]  #: by source; a bit is its own label
    take_turns: bool  #: source j then speaks only in slot j

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        """The signals for ``payload``, which has shape (sources, messages, 1)."""
        signals = []
        for source, bits in zip(turn.ids.tolist(), payload, strict=True):
            signal = self.alphabets[source].send(bits[:, 0])
            if self.take_turns and source != slot:
                signal = np.zeros_like(signal)
            signals.append(signal)
        return emit(turn, signals)
