"""The base station of ``joining-user``, which acquires the newcomer's phase."""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, integers_to_bits
from ..network import Decoded, Turn
from ..reception import FrontEnd
from .procedure import Procedure


@dataclass(frozen=True, eq=False)
class BaseStation:
    """In each attempt it estimates the phase from a window of chips, and verifies it on the next period.

    A newcomer's first verified attempt is its lock, and is flagged "locks". It counts
    ``attempts_until_lock``, and ``locked_delay_chips``, the sum of the delays that it locked on.

    Attributes:
        procedure: The preamble, the method and the timing of the attempts.
        threshold: The share of the clean correlation peak that verification asks for.
        front_end: Undoes the newcomer's link and combines the antennas. None in plain air.
    """

    procedure: Procedure
    threshold: float
    front_end: FrontEnd | None = None

    def decode(self, turn: Turn) -> Decoded:
        procedure = self.procedure
        period = procedure.n
        window = procedure.window
        heard = self._chips(turn)
        found = procedure.estimate(heard[..., :window], turn.random)
        failed = found < 0
        phases = (found - procedure.starts) % period
        peaks = (heard[..., window:] * procedure.preamble_from(found + window, period)).sum(axis=-1)
        accepted = ~failed & (peaks >= self.threshold * period)
        # Attempts after the lock are still scored: they are further samples of the same experiment.
        accepted_before = np.cumsum(accepted, axis=1) - accepted
        searching = accepted_before == 0
        locks = accepted & searching
        turn.count("attempts_until_lock", [int(searching.sum())])
        turn.count("locked_delay_chips", [int(procedure.delay(phases[locks]).sum())])
        bits = integers_to_bits(phases.reshape(1, -1), procedure.k)
        return Decoded(bits, failed.reshape(1, -1), {"locks": locks.reshape(1, -1)})

    def _chips(self, turn: Turn) -> Array:
        """Soft chips (trials, attempts, chips), in which the newcomer's have the size 1."""
        if self.front_end is None:
            return turn.heard[0]["symbols"][0]
        chips, _ = self.front_end.receive(turn).equalised(0)
        return chips.reshape(len(chips), -1, self.procedure.span)
