"""An FFMA user."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...channel.medium import Signals
from ...numerics.arrays import Array
from ..network import Turn
from .encoder import encode
from .layout import CodewordLayout


@dataclass(frozen=True, eq=False)
class User:
    """Sends its codeword as int8 "symbols", with the "amplitudes" that the power allocation gives them."""

    emits: ClassVar[str] = "symbols"

    layout: CodewordLayout

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        """One frame for each block of ``payload``, which has shape (users, frames, K)."""
        amplitudes = np.tile(self.layout.amplitudes, (len(turn.ids), 1))
        return {"symbols": encode(self.layout, turn.ids, payload), "amplitudes": amplitudes}
