"""The two ends of a hop, which all nodes of the butterfly share: sending, and detecting what was heard."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...channel.medium import Signals
from ...numerics.arrays import Array
from ..network import Turn
from .detection import SumDetector


def emit(turn: Turn, signals: Sequence[Array]) -> Signals:
    """Send one int8 signal of shape (trials, symbols) for each node of ``turn``, and count its energy."""
    symbols = np.stack(signals)
    turn.count("energy", np.square(symbols, dtype=np.int16).sum(axis=(1, 2), dtype=np.int64))
    return {"symbols": symbols}


@dataclass(frozen=True)
class Hop:
    """A slot in which a node listened, and its detector for that slot."""

    slot: int
    detector: SumDetector

    def detect(self, turn: Turn, row: int = 0) -> Array:
        """The label of each message, as the node in ``row`` of ``turn`` heard it: shape (messages,)."""
        return self.detector.detect(turn.heard[self.slot]["symbols"][row])
