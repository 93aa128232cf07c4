"""The users of ``joining-user``: the newcomer, and those who are on the air already."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...channel.medium import Signals
from ...numerics.arrays import Array, bits_to_integers, integers_to_bits
from ...numerics.streams import Stream
from ..network import Traffic, Turn
from .procedure import Procedure


@dataclass(frozen=True, kw_only=True)
class PhaseTraffic(Traffic):
    """The newcomer's payload: for each trial one uniform phase below ``period``, the same in all attempts."""

    period: int

    def draw(self, random: Stream) -> Array:
        phases = random.integers("phase", self.period, self.trials)
        return integers_to_bits(np.repeat(phases, self.blocks_per_trial, axis=-1), self.bits)


@dataclass(frozen=True, eq=False)
class NewUser:
    """The newcomer. It repeats the preamble, as int8 "symbols" of shape (1, trials, attempts, chips).

    It starts the preamble at the phase that its payload names. That stands for the delay over its range,
    which the channel therefore does not apply.
    """

    procedure: Procedure

    emits: ClassVar[str] = "symbols"

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        starts = self.procedure.starts
        phases = bits_to_integers(payload).reshape(len(turn.ids), -1, len(starts))
        return {"symbols": self.procedure.preamble_from(phases + starts, self.procedure.span)}


@dataclass(frozen=True)
class JoinedUser:
    """A user who has joined already. To the acquisition circuit its chips are fair coins.

    Attributes:
        shape: That of the newcomer's signal: (trials, attempts, chips).
        activity: The chance that it is on the air during a newcomer's attempts.
    """

    shape: tuple[int, ...]
    activity: float = 1.0

    emits: ClassVar[str] = "symbols"

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        signals = {"symbols": 1 - 2 * turn.random.bits("chips", self.shape).view(np.int8)}
        if self.activity < 1:
            signals["on"] = turn.random.chance("active", self.activity, self.shape[0])
        return signals
