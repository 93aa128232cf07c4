"""Presence mode: a user owns one permutation word, and sends it or stays silent.

Section III.A.3 of Plass, Richter and Vinck, "Coding Schemes for Crisscross Error Patterns".
"""

from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Array
from ...numerics.streams import Stream
from ..counts import Counts
from ..network import Traffic


@dataclass(frozen=True, kw_only=True)
class PresenceTraffic(Traffic):
    """A user's one bit says whether it sends. In each word exactly ``senders`` of a cell's ``users`` do."""

    users: int
    senders: int

    def draw(self, random: Stream) -> Array:
        cells = self.flows // self.users
        chosen = replace(random, ids=None).samples("senders", self.users, self.senders, (cells, self.blocks))
        chosen = chosen + self.users * np.arange(cells)[:, None, None]
        bits = np.zeros((self.flows, self.blocks, 1), np.uint8)
        bits[chosen, np.arange(self.blocks)[:, None]] = 1
        return bits[random.ids]


def detection_rates(counts: Counts) -> dict[str, float]:
    """``false_alarm_rate`` among the silent users and ``miss_rate`` among the others, if there were any."""
    false_alarms = counts.counters["declared_wrong"]
    misses = counts.blocks.errors - false_alarms
    active = counts.counters["declared"] - false_alarms + misses
    silent = counts.blocks.units - active
    rates = {}
    if silent:
        rates["false_alarm_rate"] = false_alarms / silent
    if active:
        rates["miss_rate"] = misses / active
    return rates
