"""The two ends of a hop, which all nodes of the butterfly share: sending, and detecting what was heard."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...channel.medium import Signals
from ...numerics.arrays import Array
from ..network import Turn
from ..reception import FrontEnd
from .complex_detection import ComplexSumDetector
from .detection import SumDetector


def emit(turn: Turn, signals: Sequence[Array]) -> Signals:
    """Send one int8 signal of shape (trials, symbols) for each node of ``turn``, and count its energy."""
    symbols = np.stack(signals)
    turn.count("energy", np.square(symbols, dtype=np.int16).sum(axis=(1, 2), dtype=np.int64))
    return {"symbols": symbols}


class Hop(Protocol):
    """A slot in which a node listened, and its detector for that slot."""

    def detect(self, turn: Turn, row: int = 0) -> Array:
        """The label of each message, as the node in ``row`` of ``turn`` heard it: shape (messages,)."""
        ...


@dataclass(frozen=True)
class WhiteNoiseHop:
    """A hop with fixed real gains, which the detector holds."""

    slot: int
    detector: SumDetector

    def detect(self, turn: Turn, row: int = 0) -> Array:
        return self.detector.detect(turn.heard[self.slot]["symbols"][row])


@dataclass(frozen=True)
class CombiningHop:
    """A hop on complex baseband from one ``sender``. The antennas are combined by maximal ratio."""

    slot: int
    front_end: FrontEnd
    sender: int
    detector: SumDetector  #: for an amplitude of 1

    def detect(self, turn: Turn, row: int = 0) -> Array:
        reception = self.front_end.receive(turn, self.slot, row)
        matched, powers = reception.matched(self.sender)
        precision = 1 / reception.noise[:, None]
        return self.detector.detect(matched * precision, powers * precision)


@dataclass(frozen=True)
class SuperposedHop:
    """A hop on complex baseband from all sources at once."""

    slot: int
    front_end: FrontEnd
    detector: ComplexSumDetector

    def detect(self, turn: Turn, row: int = 0) -> Array:
        reception = self.front_end.receive(turn, self.slot, row)
        deviation = np.sqrt(reception.noise)[:, None, None]
        return self.detector.detect(reception.samples / deviation, reception.gains / deviation)
