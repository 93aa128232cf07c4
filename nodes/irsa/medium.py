"""The adder channel for packets in slots. It spares plain air the silence between a user's copies."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..kit import Air, Array, Signals, kernel


@dataclass(frozen=True)
class SlottedMedium:
    """The listener hears, as real "symbols", each of the users' "packets" in all its "slots", and noise."""

    accepts: ClassVar[tuple[str, ...]] = ("packets",)
    is_gaussian_adder: ClassVar[bool] = True

    slots: int
    noise_variance: float  #: N0/2

    def propagate(self, air: Air) -> Signals:
        packets = air.sent["users"]["packets"]
        users, trials, length = packets.shape
        gains = air.gains("users")
        amplitudes = np.ones((users, trials), np.float32) if gains is None else gains.astype(np.float32)
        total = air.noise.normal("noise", (trials, self.slots, length), self.noise_variance)
        _add_copies(total[0], packets, air.sent["users"]["slots"], amplitudes)
        return {"symbols": total}


@kernel
def _add_copies(total: Array, packets: Array, slots: Array, amplitudes: Array) -> None:
    for trial in range(len(total)):
        for user in range(len(packets)):
            for slot in slots[user, trial]:
                if slot < 0:
                    break
                for index in range(packets.shape[2]):
                    total[trial, slot, index] += amplitudes[user, trial] * np.float32(
                        packets[user, trial, index]
                    )
