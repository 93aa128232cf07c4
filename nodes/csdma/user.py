"""The users: CsDMA's on the uplink and on the downlink, and DS-CDMA's."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...channel.medium import Signals
from ...channel.multipath import SILENT
from ...numerics.arrays import Array
from ..network import Decoded, Turn
from .rake import chip_bytes, spread
from .settings import PERIOD_CHIPS, PHASES
from .slot_decoder import decode_slots
from .slots import SlotPlan
from .system import SystemParameters


@dataclass(frozen=True, eq=False)
class CsdmaUser:
    """A user on the uplink. It sends a burst in every third frame, on the shifts of its own slot."""

    emits: ClassVar[str] = "chips"

    plan: SlotPlan

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        """Each burst's "chips" and "starts", as the channel takes them."""
        plan = self.plan
        system = plan.system
        frame_chips = plan.format.frame_chips
        chips, starts = _silent_bursts(system, len(turn.ids), frame_chips)
        for cell, rows, users in system.cells_of(turn.flows):
            grants = plan.grants(turn.shared, turn.active, cell, users)
            senders = rows[grants.rows]
            frames = PHASES * np.arange(system.blocks.depth) + grants.phases[:, None]
            starts[senders, grants.trials] = system.lead + grants.lateness[:, None] + frames * frame_chips
            plan.code(cell).spread_bursts(
                chips.reshape(-1, *chips.shape[2:]),
                senders * system.trials + grants.trials,
                plan.bursts(grants, payload[rows]),
                grants.shifts[:, None] + plan.offsets,
            )
        chips[starts[..., 0] == SILENT] = 0
        return {"chips": chips, "starts": starts}


@dataclass(frozen=True, eq=False)
class CsdmaDownlinkUser:
    """A user on the downlink. It hears all slots, and decodes its own."""

    plan: SlotPlan

    def decode(self, turn: Turn) -> Decoded:
        """One row for each user of ``turn``."""
        return decode_slots(self.plan, turn, downlink=True)


@dataclass(frozen=True, eq=False)
class DsCdmaUser:
    """A user of the baseline. It sends all the time, with its data and its pilot on random chips."""

    emits: ClassVar[str] = "chips"

    system: SystemParameters

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        """Each burst's "chips" and "starts", as the channel takes them."""
        system = self.system
        chips, starts = _silent_bursts(system, len(turn.ids), PERIOD_CHIPS)
        burst_starts = system.lead + PERIOD_CHIPS * np.arange(system.blocks.depth)
        for cell, rows, users in system.cells_of(turn.flows):
            talkers, trials = np.nonzero(system.talking(turn.active, cell)[users])
            senders = rows[talkers]
            lateness = system.lateness(turn.shared, cell)[users[talkers], trials]
            starts[senders, trials] = burst_starts + lateness[:, None]
            spread(
                chips.reshape(-1, *chips.shape[2:]),
                senders * system.trials + trials,
                system.blocks.symbols(payload[senders, trials]),
                system.pilot_ratio,
                chip_bytes(system, turn.shared, turn.flows[senders], trials),
            )
        chips[starts[..., 0] == SILENT] = 0
        return {"chips": chips, "starts": starts}


def _silent_bursts(system: SystemParameters, users: int, burst_chips: int) -> tuple[Array, Array]:
    """Room for the chips of every burst, not yet cleared, and starts that say that none is sent."""
    starts = np.full((users, system.trials, system.blocks.depth), SILENT, np.int32)
    return np.empty((*starts.shape, 2, burst_chips), np.float32), starts
