"""The butterfly's relays. Each acts on what it heard, and nothing else."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from ...channel.medium import Signals
from ...numerics.arrays import Array
from ..network import Turn
from .alphabets import Alphabet
from .hops import Hop, emit


@dataclass(frozen=True)
class Relay:
    """Decodes and forwards."""

    emits: ClassVar[str] = "symbols"

    inputs: Mapping[int, Sequence[Hop]]  #: what it forwards, by the slot in which it sends
    alphabet: Alphabet
    #: For digital network coding, where input j is source j's bit: the label of each message's field sum.
    sum_labels: Array | None = None

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        """The signal for ``slot``. A relay's ``payload`` is empty."""
        found = [hop.detect(turn) for hop in self.inputs[slot]]
        if self.sum_labels is None:
            labels = found[0]
        else:
            message_numbers = sum(bits << source for source, bits in enumerate(found))
            labels = self.sum_labels[message_numbers]
        return emit(turn, [self.alphabet.send(labels)])
