"""A user of power-domain NOMA."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..kit import Array, Modem, Signals, Turn


@dataclass(frozen=True, eq=False)
class User:
    """Sends one codeword in every trial, at its own one of ``amplitudes``."""

    emits: ClassVar[str] = "symbols"

    modem: Modem
    amplitudes: Array

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        amplitudes = np.repeat(self.amplitudes[turn.ids, None], self.modem.length, axis=1)
        return {"symbols": self.modem.symbols(payload), "amplitudes": amplitudes}
