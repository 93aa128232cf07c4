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
    signs: Array | None  #: int8 (users, complex samples): each user's scrambling

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        amplitudes = np.repeat(self.amplitudes[turn.ids, None], self.modem.length, axis=1)
        symbols = self.modem.symbols(payload)
        if self.signs is not None:
            symbols = symbols * np.repeat(self.signs[turn.ids], 2, axis=1)[:, None, : self.modem.length]
        return {"symbols": symbols, "amplitudes": amplitudes}
