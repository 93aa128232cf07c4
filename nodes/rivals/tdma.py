"""Plain TDMA: each user has an equal share of the frame to itself."""

from dataclasses import dataclass

import numpy as np

from ...coding.polar import PolarCode
from ...coding.short_code import ShortCode
from ...numerics.arrays import Array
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

    def _decode(self, llrs: Array) -> Detection:
        slots = llrs[:, : self.users * self.code.n].reshape(len(llrs), self.users, self.code.n)
        return Detection(self.code.decode(slots.swapaxes(0, 1)).bits)
