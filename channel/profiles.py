"""Delay profiles: when a link's echoes arrive, and how strong they are on average."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Profile:
    """The paths of a link: their ``delays`` in seconds, and their mean ``powers``, which add up to 1.

    >>> round(NAMED_PROFILES["tdl-c300"].rms_spread * 1e9, 1)
    300.3
    """

    delays: tuple[float, ...]
    powers: tuple[float, ...]

    @classmethod
    def of(cls, delays_ns: Sequence[float], powers_db: Sequence[float]) -> "Profile":
        """A profile as standards print it. Only the differences between the powers matter.

        >>> Profile.of([0, 1000], [3, 3])
        Profile(delays=(0.0, 1e-06), powers=(0.5, 0.5))
        """
        powers = 10 ** ((np.array(powers_db) - max(powers_db)) / 10)
        return cls(tuple(delay / 1e9 for delay in delays_ns), tuple((powers / powers.sum()).tolist()))

    @property
    def rms_spread(self) -> float:
        """The standard deviation of the delay, weighted by power, in seconds."""
        delays = np.array(self.delays)
        mean = np.average(delays, weights=self.powers)
        return float(np.sqrt(np.average((delays - mean) ** 2, weights=self.powers)))


#: One path and no delay.
FLAT = Profile((0.0,), (1.0,))

#: The first four are from ITU-R M.1225, and the others from 3GPP TS 38.104.
NAMED_PROFILES = {
    "pedestrian-a": Profile.of([0, 110, 190, 410], [0, -9.7, -19.2, -22.8]),
    "pedestrian-b": Profile.of([0, 200, 800, 1200, 2300, 3700], [0, -0.9, -4.9, -8, -7.8, -23.9]),
    "vehicular-a": Profile.of([0, 310, 710, 1090, 1730, 2510], [0, -1, -9, -10, -15, -20]),
    "vehicular-b": Profile.of([0, 300, 8900, 12900, 17100, 20000], [-2.5, 0, -12.8, -10, -25.2, -16]),
    "tdl-a30": Profile.of(
        [0, 10, 15, 20, 25, 50, 65, 75, 105, 135, 150, 290],
        [-15.5, 0, -5.1, -5.1, -9.6, -8.2, -13.1, -11.5, -11, -16.2, -16.6, -26.2],
    ),
    "tdl-b100": Profile.of(
        [0, 10, 20, 30, 35, 45, 55, 120, 170, 245, 330, 480],
        [0, -2.2, -0.6, -0.6, -0.3, -1.2, -5.9, -2.2, -0.8, -6.3, -7.5, -7.1],
    ),
    "tdl-c300": Profile.of(
        [0, 65, 70, 190, 195, 200, 240, 325, 520, 1045, 1510, 2595],
        [-6.9, 0, -7.7, -2.5, -2.4, -9.9, -8, -6.6, -7.1, -13, -14.2, -16],
    ),
}
