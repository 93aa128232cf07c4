"""Plain TDMA: each user has an equal share of the frame to itself."""

from dataclasses import dataclass

import numpy as np

from ...coding.polar import PolarCode
from ...coding.short_code import ShortCode
from ...numerics.arrays import Array
from ..reception import Reception
from .detection import Detection
from .spreading import ChipMap


def time_slots(users: int, coded: int, length: int) -> ChipMap:
    """User j sends its ``coded`` bits from symbol j times ``coded`` on, in a frame of ``length`` symbols."""
    carried = np.tile(np.arange(coded, dtype=np.uint16), (users, 1))
    return ChipMap(length, coded * np.arange(users), carried, np.ones(carried.shape, np.int8))


@dataclass(frozen=True, eq=False)
class TdmaDetector:
    """Cuts the frame into the time slots of the ``users``, and decodes each."""

    code: ShortCode | PolarCode
    users: int

    def detect(self, samples: Array, noise_variance: float) -> Detection:
        """As ``Detector.detect``."""
        return self._decode(samples * (2 / noise_variance))

    def detect_faded(self, reception: Reception) -> Detection:
        """As ``Detector.detect_faded``. The antennas combine by maximal ratio.

        Where a slot has an odd length, one user's last symbol and the next one's first are I and Q of one
        sample, and arrive with unrelated phases. Each then gets its exact LLR, summed over the other.
        """
        coded = self.code.n
        symbols = np.arange(self.users * coded)
        places = symbols // 2 if reception.gains.shape[3] > 1 else 0
        directions = reception.gains[symbols // coded, :, :, places]  # (symbols, frames, antennas)
        directions[1::2] *= np.complex64(1j)
        directions = directions.conj()
        weights = 4 / reception.noise
        samples = reception.samples.transpose(2, 0, 1)[symbols // 2]
        llrs = np.real(directions * samples).sum(axis=2) * weights
        if coded % 2:
            lasts = np.arange(coded - 1, len(symbols) - 1, 2 * coded)
            overlaps = np.real(directions[lasts] * directions[lasts + 1].conj()).sum(axis=2) * weights
            on_i = llrs[lasts]
            on_q = llrs[lasts + 1]
            llrs[lasts] = on_i + _neighbours_part(on_q, overlaps)
            llrs[lasts + 1] = on_q + _neighbours_part(on_i, overlaps)
        return self._decode(llrs.T)

    def _decode(self, llrs: Array) -> Detection:
        slots = llrs[:, : self.users * self.code.n].reshape(len(llrs), self.users, self.code.n)
        return Detection(self.code.decode(slots.swapaxes(0, 1)).bits)


def _neighbours_part(neighbour: Array, overlap: Array) -> Array:
    """What a symbol's LLR gains from an unknown ±1 in the same sample, whose LLR alone is ``neighbour``.

    ``overlap`` is what a +1 of either adds to the other's LLR.
    """
    if_plus = (neighbour - overlap) / 2
    if_minus = (neighbour + overlap) / 2
    return np.logaddexp(if_plus, -if_plus) - np.logaddexp(if_minus, -if_minus)
