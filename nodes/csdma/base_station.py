"""The base stations: CsDMA's on the uplink and on the downlink, and DS-CDMA's."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...channel.medium import Signals
from ...numerics.arrays import Array, frozen
from ..network import Decoded, Turn
from .rake import despread
from .settings import PHASES
from .slot_decoder import decode_slots
from .slots import SlotPlan
from .system import SystemParameters, runs


@dataclass(frozen=True, eq=False)
class CsdmaBaseStation:
    """A base station on the uplink. It correlates each frame once, and decodes the slots of all its users."""

    plan: SlotPlan

    def decode(self, turn: Turn) -> Decoded:
        """One row for each user of the base stations of ``turn``."""
        return decode_slots(self.plan, turn, downlink=False)


@dataclass(frozen=True, eq=False)
class CsdmaDownlinkBaseStation:
    """The base station on the downlink. It sends every frame, and makes each with one transform."""

    emits: ClassVar[str] = "chips"

    plan: SlotPlan
    amplitudes: Array  #: float32 (users,): of each user's slot

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        """Each frame's "chips" and "starts", as the channel takes them."""
        plan = self.plan
        system = plan.system
        code = plan.code(0)
        grants = plan.grants(turn.shared, turn.active, 0, turn.flows)
        bursts = plan.bursts(grants, payload) * self.amplitudes[grants.rows, None, None]
        symbols = np.zeros((system.trials, system.blocks.depth, PHASES, code.length), np.complex64)
        shifts = grants.shifts[:, None] + plan.offsets
        symbols[grants.trials[:, None], :, grants.phases[:, None], shifts] = bursts.transpose(0, 2, 1)
        frames = code.spread(symbols.reshape(1, system.trials, -1, code.length))
        starts = system.lead + code.frame_chips * np.arange(frames.shape[2], dtype=np.int32)
        return {
            "chips": np.stack([np.real(frames), np.imag(frames)], axis=3),
            "starts": np.broadcast_to(starts, frames.shape[:3]),
        }


@dataclass(frozen=True, eq=False)
class DsCdmaBaseStation:
    """A RAKE receiver for each user.

    Each finger's gain comes from the burst's pilot, and fingers and antennas combine by maximal ratio.
    """

    system: SystemParameters

    def decode(self, turn: Turn) -> Decoded:
        """One row for each user of the base stations of ``turn``."""
        system = self.system
        bits = np.zeros((len(turn.flows), system.trials, system.blocks.bits), np.uint8)
        for node, (cell, rows, _) in enumerate(system.cells_of(turn.flows)):
            # Trial by trial, so that the chips stay in cache for all of their users.
            trials, users = np.nonzero(system.talking(turn.active, cell).T)
            if not len(users):
                continue
            chips = frozen(turn.heard[0]["chips"][node], np.float32)
            data, taps = despread(system, turn.shared, cell, chips, users, trials)
            if system.perfect_taps:
                taps = system.true_taps(turn, node, trials, users)
            if system.search:
                firsts = system.strongest_run(taps)
                data = runs(data, firsts, system.taps)
                taps = runs(taps, firsts, system.taps)
            if system.smoother is not None:
                # Random chips turn all that is heard into noise, so its power is the pilot's error.
                noise = 2 * np.square(chips, dtype=np.float64).reshape(system.trials, -1).mean(axis=1)
                errors = noise[trials] / system.pilot_ratio + np.finfo(np.float32).tiny
                taps = system.estimate(taps, errors / system.mean_powers(turn, node, trials, users))
            combined = (taps.conj()[..., None] * data).sum(axis=(2, 3))
            bits[rows[users], trials] = system.blocks.decide(combined.view(np.float32))
        return Decoded(bits)
