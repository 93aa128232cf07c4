"""The user of the LDPC link."""

from dataclasses import dataclass

import numpy as np

from ...channel.medium import Signals
from ...coding.ldpc import LdpcCode
from ...numerics.arrays import Array
from ..network import Turn


@dataclass(frozen=True)
class User:
    """Sends each block as one codeword in BPSK: bit 0 as +1 and bit 1 as -1."""

    code: LdpcCode

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        return {"symbols": 1 - 2 * self.code.encode(payload).view(np.int8)}
