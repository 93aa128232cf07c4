"""What every user and base station of a scenario is told, and the part of their work that they share."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...numerics.arrays import Array
from ...numerics.streams import Stream
from ..network import Turn
from .blocks import BlockFormat
from .estimation import Smoother, first_taps


@dataclass(frozen=True, eq=False)
class SystemParameters:
    """The parameters that CsDMA and DS-CDMA have in common, as a base station would announce them."""

    users: int  #: of each base station; flow f belongs to base station f // users
    trials: int  #: in a batch
    blocks: BlockFormat
    pilot_ratio: float  #: the energy of a burst's pilot over that of a data symbol
    taps: int  #: of the equaliser, or fingers of the RAKE
    first_tap: int  #: the whole part of the first path's delay, in chips
    lead: int  #: everyone starts this many chips into the trial, so that an early path fits
    max_lateness: int  #: in chips
    search: int  #: a receiver looks this many chips to either side for each user's strongest taps
    perfect_taps: bool  #: whether the channel reveals the true taps
    smoother: Smoother | None  #: None leaves each pilot's estimate as it is

    def cells_of(self, flows: Array) -> Iterator[tuple[int, Array, Array]]:
        """For each cell among the rising ``flows``: its number, its rows, and their users' numbers in it."""
        cells, users = np.divmod(flows, self.users)
        for cell in range(cells[0], cells[-1] + 1):
            rows = np.flatnonzero(cells == cell)
            yield cell, rows, users[rows]

    def talking(self, active: Array | None, cell: int) -> Array:
        """Who in ``cell`` has a block to send, bool (users, trials). ``active`` is ``Turn.active``."""
        if active is None:
            return np.ones((self.users, self.trials), bool)
        return active[cell * self.users : (cell + 1) * self.users]

    def lateness(self, shared: Stream, cell: int) -> Array:
        """The delay in whole chips of each user in ``cell``, (users, trials). Its base station knows it."""
        shape = (self.users, self.trials)
        if not self.max_lateness:
            return np.zeros(shape, np.int64)
        return shared.child("cell", cell).integers("lateness", self.max_lateness + 1, shape)

    @property
    def searched_taps(self) -> int:
        """The taps that a receiver measures, from ``search`` chips before ``first_tap`` on."""
        return self.taps + 2 * self.search

    def strongest_run(self, taps: Array) -> Array:
        """Where, in each block's ``taps`` (blocks, bursts, antennas, searched), the best ``taps`` begin."""
        powers = np.square(np.abs(taps), dtype=np.float64).sum(axis=(1, 2))
        return sliding_window_view(powers, self.taps, axis=1).sum(axis=2).argmax(axis=1)

    def mean_powers(self, turn: Turn, node: int, trials: Array, senders: Array) -> Array:
        """Each block's mean received power, as row ``node`` of ``turn`` knows it: its user's gain, or 1."""
        if "mean_gains" not in turn.heard[0]:
            return np.ones(len(trials))
        return np.square(turn.heard[0]["mean_gains"][node, senders, trials], dtype=np.float64)

    def estimate(self, raw: Array, variances: Array) -> Array:
        """The taps, from ``raw`` ones (blocks, bursts, antennas, taps) with errors of ``variances``.

        There is one variance for each block, over that block's mean power.
        """
        return raw if self.smoother is None else self.smoother.smooth(raw, variances)

    def true_taps(self, turn: Turn, node: int, trials: Array, senders: Array) -> Array:
        """What the channel reveals to row ``node`` of ``turn`` for the "perfect" estimator.

        ``trials`` and ``senders`` have one entry for each block. The result is (blocks, bursts, antennas,
        searched taps).
        """
        return first_taps(turn.heard[0]["taps"][node, trials, senders], self.searched_taps)


def runs(values: Array, firsts: Array, length: int) -> Array:
    """From ``values`` (blocks, bursts, antennas, n, ...), ``length`` of the n from each block's first on."""
    places = firsts[:, None] + np.arange(length)
    return np.take_along_axis(values, places.reshape(-1, 1, 1, length, *[1] * (values.ndim - 4)), axis=3)
