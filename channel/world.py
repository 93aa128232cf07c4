"""A flat world: where nodes are at each moment, and the link budget between them.

A place is a complex number, x + jy, in metres.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array
from ..numerics.streams import Stream
from .medium import Air

SPEED_OF_LIGHT = 299_792_458.0
#: Boltzmann's constant times 290 K.
THERMAL_NOISE_DBM_PER_HZ = 10 * math.log10(1.380649e-23 * 290 * 1e3)
#: Nodes that are nearer than this count as this far apart.
REFERENCE_METRES = 1.0
#: No link is stronger than this, in power over the noise in the band. Signals add in float32.
MAX_SNR_DB = 140.0


@dataclass(frozen=True)
class LinkBudget:
    """Free space over the first metre, a power law beyond it, and antennas of unit gain.

    >>> budget = LinkBudget(carrier_hz=2.4e9, noise_figure_db=7, path_loss_exponent=3)
    >>> budget.loss_db([0, 1, 100]).round(1)
    array([ 40.1,  40.1, 100.1])
    >>> round(budget.noise_dbm(bandwidth_hz=1e6), 1)
    -107.0
    """

    carrier_hz: float
    noise_figure_db: float
    path_loss_exponent: float
    shadowing_db: float = 0.0

    def loss_db(self, metres: ArrayLike) -> Array:
        """The median path loss. It is never a gain."""
        first_metre = 20 * math.log10(4 * math.pi * REFERENCE_METRES * self.carrier_hz / SPEED_OF_LIGHT)
        beyond = np.log10(np.maximum(metres, REFERENCE_METRES) / REFERENCE_METRES)
        return np.maximum(first_metre + 10 * self.path_loss_exponent * beyond, 0)

    def noise_dbm(self, bandwidth_hz: float) -> float:
        """A receiver's noise power."""
        return THERMAL_NOISE_DBM_PER_HZ + self.noise_figure_db + 10 * math.log10(bandwidth_hz)


@dataclass(frozen=True, eq=False)
class Tracks:
    """Nodes that go straight from each waypoint to the next, and stand before the first and after the last.

    >>> tracks = Tracks.of([[(0, 5j)], [(2, 0), (4, 100)]])
    >>> tracks.at(np.arange(2), np.array([0, 3, 9]))
    array([[  0.+5.j,   0.+5.j,   0.+5.j],
           [  0.+0.j,  50.+0.j, 100.+0.j]])
    """

    seconds: Array  #: of every waypoint, node by node
    points: Array
    edges: Array  #: node i has the waypoints from ``edges[i]`` up to ``edges[i + 1]``

    @classmethod
    def of(cls, nodes: Sequence[Sequence[tuple[float, complex]]]) -> "Tracks":
        """From each node's (seconds, place) pairs, in the order of time."""
        seconds = np.array([time for node in nodes for time, _ in node], np.float64)
        points = np.array([point for node in nodes for _, point in node], np.complex128)
        return cls(seconds, points, np.cumsum([0, *map(len, nodes)]))

    @property
    def moving(self) -> bool:
        """Whether any node has several waypoints."""
        return len(self.points) >= len(self.edges)

    @property
    def last_move_seconds(self) -> float:
        """When the last node arrives where it stays, or 0.

        >>> Tracks.of([[(0, 5j), (9, 5j)], [(2, 0), (4, 100), (7, 100)]]).last_move_seconds
        4.0
        """
        arrives = np.diff(self.points) != 0
        arrives[self.edges[1:-1] - 1] = False  # from one node's last waypoint to another's first
        return float(self.seconds[1:][arrives].max(initial=0))

    def waypoints(self, node: int) -> Array:
        """One node's places, in order."""
        return self.points[self.edges[node] : self.edges[node + 1]]

    def at(self, nodes: Array, seconds: Array) -> Array:
        """The places (nodes, seconds), or (nodes, 1) if nobody moves."""
        if not self.moving:
            return self.points[nodes, None]
        times = np.broadcast_to(seconds, (len(nodes), len(seconds)))
        # Every node's waypoints are bisected at once.
        before = np.broadcast_to(self.edges[nodes, None], times.shape)
        after = np.broadcast_to(self.edges[nodes + 1, None] - 1, times.shape)
        while (after - before > 1).any():
            middle = (before + after) // 2
            passed = self.seconds[middle] <= times
            after = np.where(passed | (middle == before), after, middle)
            before = np.where(passed, middle, before)
        duration = np.maximum(self.seconds[after] - self.seconds[before], 1e-12)
        progress = np.clip((times - self.seconds[before]) / duration, 0, 1)
        return self.points[before] + progress * (self.points[after] - self.points[before])


@dataclass(frozen=True)
class Disc:
    """Nodes that are dropped anew in each trial, evenly over a disc around the origin."""

    radius_m: float

    def drop(self, random: Stream, trials: int) -> Array:
        """The places (nodes, trials) of the nodes that ``random`` is bound to."""
        radii = self.radius_m * np.sqrt(random.uniform("radius", trials), dtype=np.float64)
        return radii * random.phasors("bearing", trials)


@dataclass(frozen=True, eq=False)
class Crowd:
    """The nodes of one population, or one interferer, in a world."""

    role: str
    first: int  #: the number of its first node among all those of its role
    count: int
    places: Tracks | Disc
    power_dbm: Array | None  #: of each node; None if they only listen


@dataclass(frozen=True, eq=False)
class World:
    """Everybody's places. A batch has ``trials`` trials of ``trial_seconds``, in which nobody moves."""

    budget: LinkBudget
    crowds: Mapping[str, Crowd]
    trials: int
    trial_seconds: float

    @property
    def last_move_seconds(self) -> float:
        """The air time from which everybody stands still. It is 0 if nobody ever moves."""
        tracks = [crowd.places for crowd in self.crowds.values() if isinstance(crowd.places, Tracks)]
        return max((one.last_move_seconds for one in tracks), default=0.0)

    def places(self, name: str, nodes: Array, start_seconds: float, shared: Stream) -> Array:
        """Where some nodes of a crowd are in the middle of each trial of a batch: (nodes, 1 or trials).

        The batch starts at ``start_seconds`` of air time, and has the stream ``shared``.
        """
        places = self.crowds[name].places
        if isinstance(places, Disc):
            return places.drop(shared.child("world", name).each(nodes), self.trials)
        return places.at(nodes, start_seconds + (np.arange(self.trials) + 0.5) * self.trial_seconds)

    def received_dbm(self, air: Air, name: str) -> Array:
        """The mean power from each node of a crowd at the listeners: (listeners, senders, 1 or trials)."""
        crowd = self.crowds[name]
        assert crowd.power_dbm is not None
        senders = self.places(name, np.arange(crowd.count), air.start_seconds, air.shared)
        listeners = self.places(air.listeners, air.ids, air.start_seconds, air.shared)
        loss_db = self.budget.loss_db(abs(listeners[:, None] - senders))
        if self.budget.shadowing_db:
            loss_db = loss_db + self._shadows_db(air, name)
        return crowd.power_dbm[:, None] - loss_db

    def _shadows_db(self, air: Air, name: str) -> Array:
        """A pair of nodes has one shadow in a trial, whichever of them sends."""
        listeners, senders = np.meshgrid(air.ids, np.arange(self.crowds[name].count), indexing="ij")
        if name == air.listeners:
            pairs = np.minimum(listeners, senders) * self.crowds[name].count + np.maximum(listeners, senders)
        elif name < air.listeners:
            pairs = senders * self.crowds[air.listeners].count + listeners
        else:
            pairs = listeners * self.crowds[name].count + senders
        random = air.shared.child("shadows", *sorted([name, air.listeners])).each(pairs)
        return random.normal("shadow", self.trials, self.budget.shadowing_db**2).reshape(*pairs.shape, -1)


@dataclass(frozen=True, eq=False)
class WorldGains:
    """The ``Geometry`` of one slot in a world."""

    world: World
    bandwidth_hz: float
    #: By crowd, the power gain with which a node's mean power equals that of the noise in the band.
    unit_gains: Mapping[str, float]

    def amplitudes(self, air: Air, population: str, senders: int, trials: int) -> Array:
        snr_db = self.world.received_dbm(air, population) - self.world.budget.noise_dbm(self.bandwidth_hz)
        return math.sqrt(self.unit_gains[population]) * 10 ** (np.minimum(snr_db, MAX_SNR_DB) / 20)
