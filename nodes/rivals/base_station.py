"""The base station of all four rivals."""

from dataclasses import dataclass

from ..network import Decoded, Turn
from ..reception import FrontEnd
from .detection import Detection, Detector


@dataclass(frozen=True, eq=False)
class BaseStation:
    """Hands what it hears to the scheme's ``detector``, and counts that one's "iterations".

    On white noise it is told the ``noise_variance``, N0/2. On any other air a ``front_end`` finds the gains.
    """

    detector: Detector
    noise_variance: float | None = None
    front_end: FrontEnd | None = None

    def decode(self, turn: Turn) -> Decoded:
        """One row for each user."""
        found = self._detect(turn)
        if found.iterations is not None:
            turn.count("iterations", [found.iterations])
        return Decoded(found.bits)

    def _detect(self, turn: Turn) -> Detection:
        if self.front_end is not None:
            return self.detector.detect_faded(self.front_end.receive(turn))
        assert self.noise_variance is not None
        return self.detector.detect(turn.heard[0]["symbols"][0], self.noise_variance)
