"""The user of the LDPC link."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...channel.medium import Signals
from ...coding.coded_modulation import CodedModulation
from ...numerics.arrays import Array
from ..network import Turn


@dataclass(frozen=True)
class User:
    """Sends each block as one codeword, in real symbols: a QAM point is its I and then its Q."""

    emits: ClassVar[str] = "symbols"

    link: CodedModulation

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        if self.link.constellation.name == "bpsk":
            return {"symbols": 1 - 2 * self.link.encode(payload).view(np.int8)}  # int8 keeps frames small
        return {"symbols": self.link.modulate(payload).view(np.float32)}
