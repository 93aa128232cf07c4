"""The user of a jammed link."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...channel.medium import Signals
from ...channel.tones import SILENCE
from ...numerics.arrays import Array
from ..network import Turn
from .grid_codes import GridCode


@dataclass(frozen=True)
class User:
    """Encodes each block as a grid of cells, and lights them in a band of its own.

    It counts the cells that it lights, as ``lit_cells``: they are the energy that it spends.

    Attributes:
        code: Turns a block into cells.
        emits: "cells" are Boolean (users, frames, tones, slots). "tones" are for the baseband medium:
            (users, tones, frames, slots), with the number of each lit cell's tone among all the bands.
    """

    code: GridCode
    emits: Literal["cells", "tones"] = "cells"

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        cells = np.ascontiguousarray(self.code.encode(payload))
        if turn.active is not None:
            cells = cells & turn.active[turn.flows, :, None, None]
        turn.count("lit_cells", [np.count_nonzero(own) for own in cells])
        if self.emits == "cells":
            return {"cells": cells}
        band = cells.shape[2]
        numbers = (turn.ids[:, None] * band + np.arange(band)).astype(np.uint16)
        tones = np.ascontiguousarray(~cells.swapaxes(1, 2)) * SILENCE
        np.maximum(tones, numbers[:, :, None, None], out=tones)  # np.where would branch on every cell
        return {"tones": tones}
