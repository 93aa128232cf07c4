"""The base station of a jammed link."""

from dataclasses import dataclass

from ...channel.medium import Signals
from ...numerics.arrays import Array
from ..network import Decoded, Turn
from .grid_codes import GridCode


@dataclass(frozen=True)
class BaseStation:
    """Reads each cell as lit or dark, and decodes each user's band.

    It corrects errors only, as the paper does, and makes no guess at which lines were jammed.

    Attributes:
        code: The users' code.
        threshold: The energy over N0 above which a cell is lit. None on a channel without noise.
    """

    code: GridCode
    threshold: float | None

    def decode(self, turn: Turn) -> Decoded:
        return self.code.decode(self.detect(turn.heard[0]), turn.random.each(turn.flows))

    def detect(self, heard: Signals) -> Array:
        """The cells that it takes to be lit, Boolean (users, frames, tones, slots)."""
        if self.threshold is None:
            return heard["cells"][0]
        return heard["energy"][0] > self.threshold
