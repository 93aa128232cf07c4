"""What a link does to a signal: fading paths, a late clock and a carrier that is off.

Times are in samples from the start of a trial, and frequencies in cycles a sample from the carrier.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array
from ..numerics.streams import Stream
from .fading import Fading, Paths
from .medium import Air


def turns(cycles: ArrayLike) -> Array:
    """exp(2πj ``cycles``) as complex64. Whole cycles go first, so that long trials lose no precision.

    >>> turns([1000.25]).round(6) + 0
    array([0.+1.j], dtype=complex64)
    """
    exact = np.asarray(cycles, np.float64)
    angles = (2 * np.pi * (exact - np.rint(exact))).astype(np.float32)
    phasors = np.empty(angles.shape, np.complex64)
    phasors.real = np.cos(angles)
    phasors.imag = np.sin(angles)
    return phasors


@dataclass(frozen=True, eq=False)
class Links:
    """The links from some senders to one listener, as drawn for each trial of a batch."""

    amplitudes: Array  #: float32 (senders, trials): the gain without fading; 0 where nothing arrives
    #: complex64 (senders, trials, antennas, paths, waves). A path's whole gain is ``weights @ waves(time)``.
    weights: Array
    delays: Array  #: (paths,)
    fading: Fading
    samples: int  #: in a trial
    random: Stream  #: the senders' own, and so the same for every listener
    link_random: Stream  #: this listener's, bound to the numbers of all the links that were drawn
    lateness: Array | None = None  #: (senders, trials): the timing offset
    carrier: Array | None = None  #: (senders, trials): the carrier offset
    pilot_sets: Array | None = None  #: (senders,): which pilots each sends, if any
    #: complex64 (senders, trials, 1 or rows of data, 1 or subcarriers): what inversion multiplies data by
    precoders: Array | None = None

    def __getitem__(self, senders: slice) -> "Links":
        """The links of some of the senders."""
        names = ("amplitudes", "weights", "lateness", "carrier", "pilot_sets", "precoders")
        arrays = {name: getattr(self, name) for name in names}
        return replace(self, **{name: array[senders] for name, array in arrays.items() if array is not None})

    @property
    def moving(self) -> bool:
        """Whether the fading changes within a trial."""
        return self.weights.shape[-1] > 1

    def waves(self, times: ArrayLike) -> Array:
        """The fading's waves at ``times``: float32 (times, waves)."""
        return self.fading.waves(times, 0, self.samples, 1).astype(np.float32)

    def spectra(self, frequencies: Array) -> Array:
        """Each wave's weight at each frequency: complex64 (senders, trials, antennas, waves, frequencies).

        It includes the lateness. The last axis has length 1 if nothing is delayed.
        """
        spectra = self.weights.swapaxes(-1, -2)
        if len(self.delays) > 1 or self.delays.any():
            by_path = spectra.reshape(-1, len(self.delays))
            spectra = (by_path @ turns(-self.delays[:, None] * frequencies)).reshape(*spectra.shape[:-1], -1)
        if self.lateness is not None:
            spectra = spectra * turns(-self.lateness[:, :, None, None, None] * frequencies)
        return spectra

    def response(self, frequencies: Array, times: Array) -> Array:
        """The gain of a steady tone: complex64 (senders, trials, antennas, times, frequencies).

        It leaves out the carrier offset. An axis along which nothing changes has length 1.
        """
        spectra = self.spectra(frequencies)
        return at_times(spectra, self.waves(times)) if self.moving else spectra

    def rotation(self, times: Array) -> Array:
        """The carrier offset's phasor, which is 1 in the middle of a trial: (senders, trials, times)."""
        assert self.carrier is not None
        return turns(self.carrier[:, :, None] * (times - self.samples / 2))


def at_times(weights: Array, waves: Array) -> Array:
    """Weights (..., waves, columns) and waves (times, waves) give the values (..., times, columns)."""
    by_column = weights.swapaxes(-1, -2)
    values = by_column.reshape(-1, waves.shape[1]) @ waves.T.astype(np.complex64)
    return values.reshape(*by_column.shape[:-1], -1).swapaxes(-1, -2)


@dataclass(frozen=True, eq=False)
class Offset:
    """A timing or carrier offset: ``values`` for each node by population, or drawn within ± ``spread``.

    A link has the offset of its user, whether that sends or listens; ``users`` names their populations.
    Other links have their sender's, which is 0 unless it is drawn.
    """

    users: tuple[str, ...]
    spread: float = 0.0
    values: Mapping[str, Array] = field(default_factory=dict)

    def draw(
        self, air: Air, purpose: str, population: str, listener: int, shape: tuple[int, int]
    ) -> Array | None:
        """The offsets (senders, trials) of the links from ``population`` to one listener; None if all 0."""
        senders, trials = shape
        owners = population
        nodes = np.arange(senders)
        if population not in self.users and air.listeners in self.users:
            owners = air.listeners
            nodes = np.array([listener])
        if self.spread:
            uniform = air.random.child("offsets", owners).each(nodes).uniform(purpose, trials)
            return np.broadcast_to(self.spread * (2 * uniform.astype(np.float64) - 1), shape)
        if owners in self.values:
            return np.broadcast_to(self.values[owners][nodes, None], shape)
        return None


@dataclass(frozen=True, eq=False)
class Propagation:
    """The law from which every link is drawn, independently for each trial, path and antenna.

    Without fading a path has a fixed size. Its phase is 0 if it is the first or ``aligned_echoes`` is set,
    and otherwise is drawn, so that the paths' powers add and a link's mean power is 1.

    >>> law = Propagation(Paths((0.0, 1.5), (0.75, 0.25)), Fading("rayleigh"))
    >>> weights = law.weights(Stream.from_seed(1).each([0]), trials=100_000, waves=1)
    >>> (abs(weights) ** 2).mean(axis=(0, 1, 2, 4), dtype=float).round(2)
    array([0.75, 0.25])
    """

    paths: Paths
    fading: Fading
    antennas: int = 1
    timing: Offset | None = None
    carrier: Offset | None = None
    aligned_echoes: bool = False

    @property
    def _first(self) -> int:
        """The first path that has any power."""
        return int(np.flatnonzero(self.paths.powers)[0])

    @property
    def powers(self) -> Array:
        """Each path's mean power, with any line of sight on the first."""
        powers = np.array(self.paths.powers)
        powers[self._first] += self.fading.k_factor
        return powers / (1 + self.fading.k_factor)

    def weights(self, random: Stream, trials: int, waves: int) -> Array:
        """For the links that ``random`` is bound to: complex64 (links, trials, antennas, paths, waves)."""
        assert random.ids is not None
        shape = (trials, self.antennas, len(self.paths.powers), waves)
        k_factor = self.fading.k_factor
        if self.fading.kind != "none":
            weights = random.complex_normal("scatter", shape, 1 / (1 + k_factor))
        else:
            weights = np.ones((len(random.ids), *shape), np.complex64)
            if shape[2] > 1 and not self.aligned_echoes:
                weights = random.phasors("echoes", shape)
                weights[..., self._first, :] = 1
        weights *= np.sqrt(self.paths.powers, dtype=np.float32)[:, None]
        if k_factor:
            sight = random.phasors("line of sight", shape[:2])
            weights[..., self._first, 0] += math.sqrt(k_factor / (1 + k_factor)) * sight
        return weights

    def faded(self, amplitudes: Array, link_random: Stream, samples: int, bursts: int = 1) -> Links:
        """Links with the mean gains ``amplitudes`` (senders, trials) and no offsets.

        ``link_random`` is bound to the links' numbers. A trial has ``samples`` samples.
        """
        weights = self.weights(link_random, amplitudes.shape[1], self.fading.wave_count(samples, bursts))
        weights *= amplitudes[:, :, None, None, None]
        delays = np.array(self.paths.delays)
        return Links(amplitudes, weights, delays, self.fading, samples, link_random, link_random)

    def draw(
        self, air: Air, population: str, listener: int, amplitudes: Array, samples: int, bursts: int = 1
    ) -> Links:
        """The links from a whole population to one listener."""
        senders, trials = amplitudes.shape
        links = self.faded(amplitudes, link_stream(air, population, senders, listener), samples, bursts)
        where = (population, listener, (senders, trials))
        return replace(
            links,
            random=air.random.child("senders", population),
            lateness=self.timing.draw(air, "timing", *where) if self.timing else None,
            carrier=self.carrier.draw(air, "carrier", *where) if self.carrier else None,
        )


def link_stream(air: Air, population: str, senders: int, listeners: int | Array) -> Stream:
    """The stream of the links from a population's senders to one listener, or each to its own."""
    return air.random.child("links", population, air.listeners).each(listeners * senders + np.arange(senders))
