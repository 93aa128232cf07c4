"""What the rivals' multi-user detectors are given, and what they give back."""

from typing import NamedTuple, Protocol

import numpy as np

from ...numerics.arrays import Array
from ..reception import Reception


class Detection(NamedTuple):
    """A detector's answer for the frames of one base station."""

    bits: Array  #: uint8 (users, frames, K)
    iterations: int | None = None  #: passes of the detector, summed over the frames, if it counts them


class Detector(Protocol):
    """Separates the users of one base station and decodes them. No frame's answer depends on another."""

    def detect(self, samples: Array, noise_variance: float) -> Detection:
        """From real ``samples`` (frames, length): the users' sum at unit gain, plus white noise."""
        ...

    def detect_faded(self, reception: Reception) -> Detection:
        """From complex samples at one or more antennas, which each user reaches through gains of its own."""
        ...


def real_directions(gains: Array) -> Array:
    """Complex ``gains`` (..., d) become real (..., 2, 2 d): what a 1 sent on I adds, and what a 1 on Q does.

    The d real parts come before the d imaginary ones.

    >>> real_directions(np.array([1 + 2j]))
    array([[ 1.,  2.],
           [-2.,  1.]])
    """
    on_i = np.concatenate([np.real(gains), np.imag(gains)], axis=-1)
    on_q = np.concatenate([-np.imag(gains), np.real(gains)], axis=-1)
    return np.stack([on_i, on_q], axis=-2)
