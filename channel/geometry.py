"""Geometry: the mean gain of each link in each trial, before any fading."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..numerics.arrays import Array
from ..numerics.streams import Stream
from .cells import Drop, HexagonalCells
from .medium import Air


class Geometry(Protocol):
    """One cause of unequal links. A medium multiplies the gains of all that it is given."""

    def amplitudes(self, air: Air, population: str, senders: int, trials: int) -> Array | None:
        """Gains from ``population`` to the listeners ``air.ids``, or None if they are all 1.

        The shape is (listeners, senders, trials), and any axis may have length 1.
        """
        ...


@dataclass(frozen=True, eq=False)
class LinkGains:
    """Fixed amplitudes (listeners, senders) for pairs (sending population, listening population)."""

    gains: Mapping[tuple[str, str], Array]

    def amplitudes(self, air: Air, population: str, senders: int, trials: int) -> Array | None:
        gains = self.gains.get((population, air.listeners))
        return None if gains is None else np.asarray(gains)[air.ids, :, None]


@dataclass(frozen=True, eq=False)
class UserGains:
    """A fixed amplitude for each node of some populations, which holds whether it sends or listens."""

    gains: Mapping[str, Array]

    def amplitudes(self, air: Air, population: str, senders: int, trials: int) -> Array | None:
        amplitudes = np.ones((1, 1, 1))
        if population in self.gains:
            amplitudes = amplitudes * self.gains[population][None, :, None]
        if air.listeners in self.gains:
            amplitudes = amplitudes * self.gains[air.listeners][air.ids, None, None]
        return amplitudes


@dataclass(frozen=True)
class CellGains:
    """The nodes of ``population`` are dropped anew in each trial, and the listeners are the stations.

    With n users a station, user i is served by station i // n, and power control makes that gain 1.
    """

    cells: HexagonalCells
    population: str = "users"

    def drop(self, random: Stream, senders: int, trials: int) -> Drop:
        """Where a medium with the stream ``random`` puts the users. The arrays' first axis is trials."""
        stations = self.cells.stations
        if senders % stations:
            raise ValueError(f"{senders} {self.population} cannot be shared evenly among {stations} stations")
        # Users are independent of each other, so one large drop serves all the trials.
        drop = self.cells.drop(random.child("drops", self.population), trials * senders // stations)
        positions = drop.positions.reshape(stations, trials, -1).swapaxes(0, 1)
        gains = drop.gains.reshape(stations, trials, -1, stations).swapaxes(0, 1)
        return Drop(positions.reshape(trials, senders), gains.reshape(trials, senders, stations))

    def amplitudes(self, air: Air, population: str, senders: int, trials: int) -> Array | None:
        if population != self.population:
            return None
        return np.sqrt(self.drop(air.random, senders, trials).gains[:, :, air.ids]).T
