"""The user of a jammed link."""

from dataclasses import dataclass

import numpy as np

from ...channel.medium import Signals
from ...numerics.arrays import Array
from ..network import Turn
from .grid_codes import GridCode


@dataclass(frozen=True)
class User:
    """Encodes each block with ``code``, and sends it as Boolean "cells", (users, frames, tones, slots).

    It counts the cells that it lights, as ``lit_cells``: they are the energy that it spends.
    """

    code: GridCode

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        cells = np.ascontiguousarray(self.code.encode(payload))
        turn.count("lit_cells", [np.count_nonzero(own) for own in cells])
        return {"cells": cells}
