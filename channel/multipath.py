"""The chip-level multipath medium: each link fades and delays its sender's bursts, and all are added."""

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array, frozen
from ..numerics.streams import Stream
from ..numerics.vector import aligned_zeros
from .cells import Drop, HexagonalCells
from .fading import Fading, Paths
from .medium import Air, Signals
from .multipath_kernels import LANES, SPAN, add_bursts, mix_paths

#: The start of a burst that is not sent.
SILENT = -1
_LISTENERS_AT_ONCE = 16  # so that the stretch of output that one round of bursts adds to stays in cache
_WEIGHT_BYTES = 2**25


def drop_of_trial(cells: HexagonalCells, random: Stream, population: str, trial: int, senders: int) -> Drop:
    """The geometry that a medium with the stream ``random`` gives to a sending population."""
    if senders % cells.stations:
        raise ValueError(f"{senders} {population} cannot be shared evenly among {cells.stations} stations")
    return cells.drop(random.child("drop", population, trial), senders // cells.stations)


def empty_chips(listeners: int, trials: int, antennas: int, trial_chips: int) -> Array:
    """Zeros in the shape of the listeners' "chips"."""
    return aligned_zeros((listeners, trials, antennas, 2, -(-trial_chips // SPAN) * SPAN), np.float32)


class Bursts:
    """The fading's waves during bursts of ``length`` chips that begin at ``starts`` (nodes, trials, bursts).

    Few bursts differ in both start and number, so the waves are worked out once for each such kind.
    """

    def __init__(self, starts: Array, length: int, first_tap: int, fading: Fading, trial_chips: int) -> None:
        self.starts = frozen(starts)
        self._length = length
        self._fading = fading
        self._trial_chips = trial_chips
        self._count = starts.shape[2]
        kinds, kind = np.unique(starts * self._count + np.arange(self._count), return_inverse=True)
        self.kind = frozen(kind.reshape(starts.shape), np.int64)
        self._arrivals = kinds[:, None] // self._count + first_tap
        self._numbers = kinds[:, None] % self._count
        #: (kinds, knots, waves), at evenly spaced knots from a burst's start to its end
        self.knots = self._waves(np.linspace(0, length, fading.pieces(length) + 1))

    def middles(self) -> Array:
        """The waves in the middle of each kind of burst: (kinds, waves)."""
        return self._waves(np.array([self._length / 2]))[:, 0]

    def _waves(self, offsets: Array) -> Array:
        waves = self._fading.waves(self._arrivals + offsets, self._numbers, self._trial_chips, self._count)
        return frozen(waves, np.float32)


@dataclass(frozen=True, eq=False)
class MultipathMedium:
    """Complex baseband at one sample per chip, with independent fading on every link, path and antenna.

    Senders give "chips", float32 (nodes, trials, bursts, 2, burst length) with real parts before
    imaginary, and "starts", whole numbers (nodes, trials, bursts): each burst's first chip within the
    trial, or ``SILENT``. Listeners get "chips", float32 (nodes, trials, antennas, 2, ``trial_chips``
    rounded up to a multiple of 32). A burst's echoes fall on whatever follows it in the trial.

    With ``cells``, the listeners are its stations and the senders its users, dropped anew in each trial.
    Links whose mean power gain is under ``link_floor`` are left out. The counters "own_cell_power",
    "other_cell_power" and "dropped_power" add up mean gains times bursts sent; the last is a part of the
    second.

    ``revealed`` (listeners, n) names senders whose true taps a listener is also given, as "taps":
    complex64 (nodes, trials, n, bursts, antennas, taps), at the middle of each burst. It is for bounds.

    Here one chip arrives half a chip late, and so falls on two:

    >>> sent = {"chips": np.array([[[[[1.0], [0.0]]]]], np.float32), "starts": np.zeros((1, 1, 1), int)}
    >>> random = Stream.from_seed(1)
    >>> air = Air(np.arange(1), "base_stations", {"users": sent}, random, random, lambda population: None)
    >>> medium = MultipathMedium(4, Paths((0.5,), (1.0,)), Fading("none"), noise_variance=0.0)
    >>> medium.propagate(air)["chips"][0, 0, 0, 0, :4]
    array([0.5, 0.5, 0. , 0. ], dtype=float32)
    """

    trial_chips: int
    paths: Paths
    fading: Fading
    noise_variance: float  #: N0: the power of the complex noise in a chip, at each antenna
    antennas: int = 1
    cells: HexagonalCells | None = None
    link_floor: float = 0.0
    revealed: Array | None = None

    accepts = ("chips",)

    def __post_init__(self) -> None:
        if self.fading.k_factor:
            raise ValueError("MultipathMedium has no line of sight; BasebandMedium has")

    def propagate(self, air: Air) -> Signals:
        """The noisy chips for each of the listeners ``air.ids``, and any revealed taps."""
        trials = next(iter(air.sent.values()))["starts"].shape[1]
        heard = {"chips": empty_chips(len(air.ids), trials, self.antennas, self.trial_chips)}
        shape = heard["chips"].shape[1:]
        for population, signals in air.sent.items():
            chips = frozen(signals["chips"], np.float32)
            starts = np.asarray(signals["starts"], np.int64)
            if chips.ndim != 5 or chips.shape[:4] != (*starts.shape, 2) or starts.shape[1] != trials:
                raise ValueError(f"the chips of {population}, {chips.shape}, do not fit its starts")
            links = _Links(self, air, population, chips, starts)
            for trial in range(trials):
                gains = links.gains(trial)
                links.add(heard["chips"], trial, gains)
                if self.revealed is not None and population == next(iter(air.sent)):
                    taps = links.taps(trial, gains, self.revealed[air.ids])
                    if trial == 0:
                        heard["taps"] = np.empty((len(taps), trials, *taps.shape[1:]), np.complex64)
                    heard["taps"][:, trial] = taps
        if self.noise_variance:
            for row, listener in enumerate(air.ids):
                heard["chips"][row] += air.noise.each([listener]).normal(
                    "noise", shape, self.noise_variance / 2
                )[0]
        return heard


class _Links:
    """The links from one population to the listeners of one call."""

    def __init__(
        self, medium: MultipathMedium, air: Air, population: str, chips: Array, starts: Array
    ) -> None:
        self.medium = medium
        self.air = air
        self.population = population
        self.chips = chips
        self.senders = len(chips)
        self.bursts_sent = np.count_nonzero(starts >= 0, axis=2)
        self.mixing = frozen(medium.paths.mixing(), np.float32)
        self.first_tap = medium.paths.first_tap
        self.taps_reached = medium.paths.taps
        self.near_far = (air.gains(population), air.gains(air.listeners))
        self.bursts = Bursts(starts, chips.shape[4], self.first_tap, medium.fading, medium.trial_chips)
        self.wave_count = self.bursts.knots.shape[2]

    def gains(self, trial: int) -> Array:
        """Amplitude gains (senders, listeners). Silent senders and links under the floor have 0."""
        air = self.air
        cells = self.medium.cells
        sent = self.bursts_sent[:, trial]
        if cells is None:
            powers = np.ones((self.senders, len(air.ids)), np.float32)
        else:
            powers = drop_of_trial(cells, air.random, self.population, trial, self.senders).gains[:, air.ids]
        sending, listening = self.near_far
        if sending is not None:
            powers = powers * sending[:, trial, None].astype(np.float64) ** 2
        if listening is not None:
            powers = powers * listening[air.ids, trial].astype(np.float64) ** 2
        if cells is not None:
            own = np.arange(self.senders)[:, None] // (self.senders // cells.stations) == air.ids
            weak = (powers < self.medium.link_floor) & ~own
            for name, links in (("own_cell_power", own), ("other_cell_power", ~own), ("dropped_power", weak)):
                # A contiguous row is summed in the same order however many rows there are.
                air.count(name, frozen((powers * links * sent[:, None]).T, np.float64).sum(axis=1))
            powers = powers * ~weak
        return (np.sqrt(powers) * (sent > 0)[:, None]).astype(np.float32)

    def _weights(self, trial: int, senders: Array, rows: Array, gains: Array) -> Array:
        """Each link's weight of each wave, (links, waves, antennas, 2, taps), then zeros to load past."""
        shape = (self.wave_count, self.medium.antennas, 2, len(self.mixing))
        if self.medium.fading.kind == "none":
            draws = np.zeros((len(senders), *shape), np.float32)
            draws[:, :, :, 0] = 1
        else:
            random = self.air.random.child("fading", self.population, self.air.listeners, trial)
            draws = random.each(self.air.ids[rows] * self.senders + senders).normal("weights", shape, 0.5)
        weights = np.zeros((len(senders) + LANES, *shape[:3], self.taps_reached), np.float32)
        mix_paths(weights, frozen(draws), frozen(gains[senders, rows]), self.mixing)
        return weights

    def add(self, heard: Array, trial: int, gains: Array) -> None:
        row_bytes = 8 * self.wave_count * self.medium.antennas * self.taps_reached * len(gains)
        step = min(max(_WEIGHT_BYTES // row_bytes, 1), _LISTENERS_AT_ONCE)
        for first in range(0, len(heard), step):
            senders, rows = np.nonzero(gains[:, first : first + step])
            if len(senders):
                rows = rows + first
                weights = frozen(self._weights(trial, senders, rows, gains))
                links = (frozen(senders), frozen(rows), weights)
                timing = (self.bursts.starts, self.first_tap, self.bursts.kind, self.bursts.knots)
                add_bursts(heard, trial, self.chips, *links, *timing)

    def taps(self, trial: int, gains: Array, revealed: Array) -> Array:
        """The true taps of the senders ``revealed`` (listeners, n), in the middle of each burst."""
        middles = self.bursts.middles()
        found = []
        for row, senders in enumerate(revealed):
            weights = self._weights(trial, senders, np.full(len(senders), row), gains)
            waves = middles[self.bursts.kind[senders, trial]]
            parts = np.einsum("nbw,nwapt->pnbat", waves, weights[: len(senders)])
            found.append(parts[0] + 1j * parts[1])
        return np.array(found)
