"""What the rivals' multi-user detectors are given, and what they give back."""

from typing import NamedTuple, Protocol

from ...numerics.arrays import Array


class Detection(NamedTuple):
    """A detector's answer for the frames of one base station."""

    bits: Array  #: uint8 (users, frames, K)
    iterations: int | None = None  #: passes of the detector, summed over the frames, if it counts them


class Detector(Protocol):
    """Separates the users of one base station and decodes them. No frame's answer depends on another."""

    def detect(self, samples: Array, noise_variance: float) -> Detection:
        """From real ``samples`` (frames, length): the users' sum at unit gain, plus white noise."""
        ...
