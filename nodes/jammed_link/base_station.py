"""The base station of a jammed link."""

from dataclasses import dataclass

import numpy as np

from ...channel.medium import Signals
from ...numerics.arrays import Array
from ..network import Decoded, Turn
from .grid_codes import GridCode


@dataclass(frozen=True)
class BasebandLevels:
    """What a base station knows of the levels on the shared air.

    Attributes:
        snr: The mean energy of a lit cell over N0 at one antenna, for a user whose gain is 1.
        antennas: How many antennas' energies are summed.
        lit_per_slot: The cells that a user lights in a time slot, on average.
    """

    snr: float
    antennas: int
    lit_per_slot: float

    def thresholds(self, heard: Signals, threshold: float) -> Array:
        """For the summed energies of each user's frames, float32 (users, frames).

        ``threshold`` holds for noise alone. It rises with the interference from other cells, but not past
        half the amplitude of the user's own cells. A station that is told the fading goes straight there.
        """
        floor = 1 + (heard["noise"][0] - 1) * self.lit_per_slot
        if "gains" in heard:
            raised = floor + self.snr * heard["gains"][0] ** 2 / 4
        else:
            raised = np.minimum(threshold * floor, floor + self.snr * heard["mean_gains"][0] ** 2 / 4)
        return (self.antennas * np.maximum(raised, threshold)).astype(np.float32)


@dataclass(frozen=True)
class BaseStation:
    """Reads each cell as lit or dark, and decodes each user's band.

    It corrects errors only, as the paper does, and makes no guess at which lines were jammed.

    Attributes:
        code: The users' code.
        threshold: The energy over N0 above which a cell is lit, as a mean over the antennas. None on a
            channel without noise.
        baseband: What else it is told, if the medium is the baseband one.
    """

    code: GridCode
    threshold: float | None
    baseband: BasebandLevels | None = None

    def decode(self, turn: Turn) -> Decoded:
        return self.code.decode(self.detect(turn.heard[0]), turn.random.each(turn.flows))

    def detect(self, heard: Signals) -> Array:
        """The cells that the first listener of ``heard`` takes to be lit: (users, frames, tones, slots)."""
        if self.threshold is None:
            return heard["cells"][0]
        if self.baseband is None:
            return heard["energy"][0] > self.threshold
        thresholds = self.baseband.thresholds(heard, self.threshold)
        users, frames = thresholds.shape
        energy = heard["energy"][0]
        by_band = energy.reshape(frames, energy.shape[1], users, -1)
        return (by_band > thresholds.T[:, None, :, None]).transpose(2, 0, 3, 1)
