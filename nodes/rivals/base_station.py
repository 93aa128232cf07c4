"""The base station of all four rivals."""

from dataclasses import dataclass

from ..network import Decoded, Turn
from .detection import Detector


@dataclass(frozen=True, eq=False)
class BaseStation:
    """Hands what it hears to the scheme's ``detector``, and counts that one's "iterations"."""

    detector: Detector
    noise_variance: float  #: N0/2

    def decode(self, turn: Turn) -> Decoded:
        """One row for each user."""
        found = self.detector.detect(turn.heard[0]["symbols"][0], self.noise_variance)
        if found.iterations is not None:
            turn.count("iterations", [found.iterations])
        return Decoded(found.bits)
