"""Slots: which shifts of which frames a user's bursts take."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ...coding.master_codes import BinaryCode, MasterCode, PolyphaseCode, alltop_sequence, chu_sequence
from ...numerics.arrays import Array
from ...numerics.streams import Stream
from .settings import BURST_SYMBOLS, PHASES, FrameFormat
from .system import SystemParameters


@lru_cache(maxsize=512)
def _master_code(family: str, length: int, generator: int, prefix: int) -> MasterCode:
    if family == "m-sequence":
        return BinaryCode(generator, prefix)
    sequence = chu_sequence if family == "chu" else alltop_sequence
    return PolyphaseCode(sequence(length, generator), prefix)


@dataclass(frozen=True, eq=False)
class Grants:
    """The blocks that go on the air. Every field has one value for each."""

    rows: Array  #: positions in the list of users that was asked about
    trials: Array
    phases: Array  #: which of the three frames
    shifts: Array  #: the pilot's
    lateness: Array  #: in chips
    pilots: Array  #: the pilot's amplitude, with its sign


@dataclass(frozen=True, eq=False)
class SlotPlan:
    """A base station hands out its slots anew for each block: evenly over the frames, at random in one."""

    system: SystemParameters
    format: FrameFormat
    generators: tuple[int, ...]  #: of each base station's master code
    talk_spurts: bool = False  #: only users who talk get a slot
    turbo_passes: int = 0
    alternate_pilots: bool = False  #: every second slot's pilot is negative

    def code(self, cell: int) -> MasterCode:
        """The master code of the base station ``cell``."""
        frame = self.format
        return _master_code(frame.master_code, frame.code_length, self.generators[cell], frame.prefix_chips)

    @cached_property
    def offsets(self) -> Array:
        """The shifts of a burst's pilot and data, counted from the pilot."""
        return np.r_[0, 1 + self.format.pilot_gap_shifts + np.arange(BURST_SYMBOLS)]

    def grants(self, shared: Stream, active: Array | None, cell: int, users: Array) -> Grants:
        """The slots of ``users``, numbered within ``cell``. ``shared`` and ``active`` are the ``Turn``'s."""
        system = self.system
        slots = self.format.slots
        random = shared.child("cell", cell)
        talking = system.talking(active, cell)
        ranks = self._ranks(random, talking)
        rows, trials = np.nonzero((talking & (ranks < PHASES * slots))[users])
        rank = ranks[users[rows], trials]
        # Base stations start on different frames, or an uneven load would crowd the same frame everywhere.
        phases = (rank + cell) % PHASES
        slot_orders = random.samples("slots", slots, slots, (system.trials, PHASES))
        slot = slot_orders[trials, phases, rank // PHASES]
        pilots = np.full(len(slot), system.pilot_ratio**0.5, np.float32)
        if self.alternate_pilots:
            pilots[slot % 2 == 1] *= -1
        lateness = system.lateness(shared, cell)[users[rows], trials]
        return Grants(rows, trials, phases, slot * self.format.slot_shifts, lateness, pilots)

    def _ranks(self, random: Stream, talking: Array) -> Array:
        """Each user's place in the queue for slots, (users, trials): its number, or its turn as a talker."""
        users, trials = talking.shape
        if not self.talk_spurts:
            return np.broadcast_to(np.arange(users)[:, None], talking.shape)
        queue = random.samples("queue", users, users, trials).T
        talkers_ahead = np.take_along_axis(talking, queue, axis=0).cumsum(axis=0) - 1
        ranks = np.empty(talking.shape, np.int64)
        np.put_along_axis(ranks, queue, talkers_ahead, axis=0)
        return ranks

    def bursts(self, grants: Grants, payload: Array) -> Array:
        """Pilot and data, complex64 (blocks, bursts, 17), from the ``payload`` of the users asked about."""
        blocks = self.system.blocks
        symbols = np.empty((len(grants.rows), blocks.depth, 1 + BURST_SYMBOLS), np.complex64)
        symbols[..., 0] = grants.pilots[:, None]
        symbols[..., 1:] = blocks.symbols(payload[grants.rows, grants.trials])
        return symbols
