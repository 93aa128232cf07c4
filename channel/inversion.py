"""Truncated channel inversion: users undo their own links, so that all arrive with the gain 1."""

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array
from .estimator import Estimator
from .grid import Grid
from .links import Links


@dataclass(frozen=True, eq=False)
class Inversion:
    """Each user divides its data by its link's gain, cell by cell.

    It stays silent for a trial in which that would take over 1 / ``limit`` times the energy that its mean
    gain needs. It learns the gain from the pilots that its station sends before the data, which arrive with
    noise of the variance ``pilot_noise``. With no ``estimator`` it knows the gain exactly.
    """

    grid: Grid
    limit: float
    estimator: Estimator | None = None
    pilot_noise: float = 0.0

    def precoders(self, links: Links, mean_gains: Array) -> Array:
        """complex64 (senders, trials, 1 or rows of data, 1 or subcarriers), which is 0 for the silent.

        ``links`` go from each user to its own station. ``mean_gains`` (senders, trials) are their
        amplitudes as far as they are known without pilots.
        """
        gains = self._known_gains(links, mean_gains)[:, :, 0]
        powers = np.maximum(abs(gains).astype(np.float64) ** 2, 1e-30)
        costs = (1 / powers).mean(axis=(2, 3)) * mean_gains**2
        sends = (costs * self.limit <= 1) & (mean_gains > 0)
        return (gains.conj() * (sends[:, :, None, None] / powers)).astype(np.complex64)

    def energies(self, precoders: Array) -> Array:
        """By how much ``precoders`` multiply the energy of the data: (senders, trials)."""
        return (abs(self.grid.by_sample(precoders)) ** 2).mean(axis=-1, dtype=np.float64)

    def _known_gains(self, links: Links, mean_gains: Array) -> Array:
        grid = self.grid
        if self.estimator is None:
            return links.response(grid.frequencies, grid.times(grid.data_rows))
        shape = (*links.weights.shape[1:3], grid.pilot_rows.shape[1], grid.pilot_columns.shape[1])
        pilots = links.link_random.complex_normal("station's pilots", shape, self.pilot_noise)
        pilots += links.response(grid.frequencies[grid.pilot_columns[0]], grid.times(grid.pilot_rows[0]))
        sets = np.zeros(len(pilots), np.int64)
        noise = np.full(mean_gains.shape, self.pilot_noise)
        return self.estimator.estimate(pilots, sets, mean_gains**2, noise)[0]
