"""The butterfly's users: its sources."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...channel.medium import Signals
from ...numerics.arrays import Array
from ..network import Turn
from .alphabets import Alphabet
from .hops import emit


@dataclass(frozen=True)
class User:
    """A source, which sends one word of its alphabet for each bit."""

    emits: ClassVar[str] = "symbols"

    alphabets: Sequence[Alphabet]  #: by source; a bit is its own label
    take_turns: bool  #: source j then speaks only in slot j
    on_baseband: bool  #: it must then say when it is off, so that its pilots are off too

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        """The signals for ``payload``, which has shape (sources, messages, 1)."""
        signals = []
        for source, bits in zip(turn.ids.tolist(), payload, strict=True):
            signal = self.alphabets[source].send(bits[:, 0])
            if self.take_turns and source != slot:
                signal = np.zeros_like(signal)
            signals.append(signal)
        emitted = emit(turn, signals)
        if self.take_turns and self.on_baseband:
            is_on = np.repeat((turn.ids == slot)[:, None], len(signals[0]), axis=1)
            return {**emitted, "on": is_on}
        return emitted
