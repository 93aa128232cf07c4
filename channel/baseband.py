"""The complex-baseband medium, which carries any waveform over any link."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..numerics.arrays import Array, frozen
from .geometry import Geometry
from .inversion import Inversion
from .links import Links, Propagation, link_stream
from .medium import Air, Signals

#: What a listener is told beside its signal. None of it depends on any payload.
SIDE_INFORMATION = frozenset({"mean_gains", "noise", "pilot_sets", "pilot_noise", "gains", "taps"})


class Waveform(Protocol):
    """Takes one kind of signal to complex baseband, through links, and back to a receiver's cells."""

    @property
    def emits(self) -> str:
        """What its transmitters declare. The last word is the name of their main signal."""
        ...

    @property
    def samples(self) -> int:
        """Complex samples in a trial."""
        ...

    @property
    def cell_energy(self) -> float:
        """The mean energy that one sender puts in a cell."""
        ...

    def zeros(self, listeners: int, trials: int, antennas: int) -> Array:
        """Empty cells (listeners, trials, antennas, ...): complex64, or float32 with I and Q apart."""
        ...

    def add(self, cells: Array, signals: Signals, links: Links) -> None:
        """Add what arrives of some senders' ``signals`` to one listener's ``cells``."""
        ...

    def heard(self, cells: Array) -> Signals:
        """What the listeners get of their noisy cells."""
        ...

    def told(self, signals: Signals, links: Links) -> Signals:
        """What one listener with perfect knowledge gets to know about the links of its own senders."""
        ...


class Disturbance(Protocol):
    """Something on the air that is not sent in the waveform, such as a jammer."""

    @property
    def accepts(self) -> tuple[str, ...]:
        """What its senders declare."""
        ...

    def apply(self, air: Air, cells: Array) -> Array:
        """The listeners' cells, as yet without noise, with the disturbance in them."""
        ...


@dataclass(frozen=True, eq=False)
class BasebandMedium:
    """Each sender's signal goes through a link of its own to each antenna; all are added, and then noise.

    A link's mean gain is the product of those of the ``geometry`` and of any near-far error, and the rest
    is drawn from ``propagation``. A sender may add "on", bool (nodes, trials), to be silent in some trials.

    The slot's first population is the one that listeners want. With several ``stations`` it is shared evenly
    among them, each wants only its own part, and other cells' links under the power ``link_floor`` are left
    out. Beside the waveform's signals, a listener is told what a real one learns over a long time:

    - "mean_gains" (wanted senders, trials): their amplitudes without fading or near-far; 0 for the silent.
    - "noise" (trials,): ``noise_density``, plus the mean energy in a cell of all that it does not want.
    - With ``pilot_sets``, which gives each sender's pilots: those of its own senders, and "pilot_noise"
      (wanted senders, trials), the summed mean power gains of other cells' users with the same pilots.

    Only with ``perfect`` is it told the fading too.
    """

    waveform: Waveform
    propagation: Propagation
    noise_density: float  #: N0: the power of the complex noise in a cell, at each antenna
    geometry: Sequence[Geometry] = ()
    stations: int = 1
    scrambled: bool = False  #: each cell multiplies its signals by a sequence of phases of its own
    link_floor: float = 0.0
    pilot_sets: Array | None = None
    perfect: bool = False
    inversion: Inversion | None = None
    disturbances: Sequence[Disturbance] = ()
    #: The energy sent with a trial's data, over that of the data, apart from inversion. It is only counted.
    overhead: float | None = None
    sample_rate: float = 1.0  #: in hertz; only interferers and a world need it

    @property
    def accepts(self) -> tuple[str, ...]:
        """What its senders may declare."""
        return (self.waveform.emits, *(kind for other in self.disturbances for kind in other.accepts))

    @property
    def is_gaussian_adder(self) -> bool:
        """Whether one antenna hears the plain sum in white Gaussian noise, and nothing else is sent."""
        law = self.propagation
        still = law.fading.kind == "none" and law.paths.delays == (0,) and not (law.timing or law.carrier)
        bare = not (self.geometry or self.disturbances or self.inversion or self.overhead)
        return still and bare and law.antennas == 1

    def propagate(self, air: Air) -> Signals:
        """What each of the listeners ``air.ids`` hears and is told."""
        return self.received(air, *self.arriving(air))

    def arriving(self, air: Air) -> tuple[Array, dict[str, Array]]:
        """The listeners' cells before the noise, and what they are told."""
        kind = self.waveform.emits.split()[-1]
        wanted, *others = self._senders(air, kind)
        trials = wanted.on.shape[1]
        cells = self.waveform.zeros(len(air.ids), trials, self.propagation.antennas)
        told = [self._listen(air, row, cells[row], wanted, others) for row in range(len(air.ids))]
        for disturbance in self.disturbances:
            cells = np.ascontiguousarray(disturbance.apply(air, cells))
        self._count(air, wanted)
        return cells, {name: np.stack([row[name] for row in told]) for name in told[0]}

    def received(self, air: Air, cells: Array, told: Signals) -> Signals:
        """Add the noise to what ``arriving`` gave."""
        if self.noise_density:
            parts = cells.view(np.float32)
            parts += air.noise.normal("baseband", parts.shape[1:], self.noise_density / 2)
        return {**self.waveform.heard(cells), **told}

    def _senders(self, air: Air, kind: str) -> list["_Senders"]:
        found = []
        for population, signals in air.sent.items():
            if kind in signals:
                found.append(self._population(air, population, signals, kind, wanted=not found))
            elif not found or not set(signals) & set(self.accepts):
                raise ValueError(f"{population} send {sorted(signals)}, but the medium takes {self.accepts}")
        return found

    def _population(self, air: Air, population: str, signals: Signals, kind: str, wanted: bool) -> "_Senders":
        shape = signals[kind].shape
        on = np.ones((shape[0], shape[-2] if kind == "tones" else shape[1]), bool)
        if "starts" in signals:
            on &= (signals["starts"] >= 0).any(axis=2)
        if "on" in signals:
            if signals["on"].shape != on.shape:
                raise ValueError(
                    f'"on" of {population} needs the shape {on.shape}, not {signals["on"].shape}'
                )
            on &= signals["on"].astype(bool)
        if not (wanted and self.inversion):
            means, amplitudes = self._amplitudes(air, population, on)
            return _Senders(population, signals, on, means, amplitudes, on.astype(np.float64))
        # A user inverts the link to its own station, which need not be among these listeners.
        means, amplitudes = self._amplitudes(replace(air, ids=np.arange(self.stations)), population, on)
        nodes = np.arange(len(on))
        homes = self._homes(len(on))
        random = link_stream(air, population, len(on), homes)
        own_links = self.propagation.faded(amplitudes[homes, nodes], random, self.waveform.samples)
        precoders = self.inversion.precoders(own_links, means[homes, nodes])
        energies = self.inversion.energies(precoders)
        return _Senders(population, signals, on, means[air.ids], amplitudes[air.ids], energies, precoders)

    def _amplitudes(self, air: Air, population: str, on: Array) -> tuple[Array, Array]:
        """float32 (listeners, senders, trials): the mean gains that are known, and the same with near-far."""
        means = np.tile(on.astype(np.float32), (len(air.ids), 1, 1))
        for geometry in self.geometry:
            if (gains := geometry.amplitudes(air, population, *on.shape)) is not None:
                means *= gains.astype(np.float32)
        amplitudes = means
        if (sending := air.gains(population)) is not None:
            amplitudes = amplitudes * sending
        if (listening := air.gains(air.listeners)) is not None:
            amplitudes = amplitudes * listening[air.ids, None]
        return means, amplitudes

    def _homes(self, senders: int) -> Array:
        """The station of each wanted sender."""
        return np.arange(senders) // (senders // self.stations)

    def _cell(self, station: int, senders: int) -> slice:
        if self.stations == 1:
            return slice(0, senders)
        each = senders // self.stations
        return slice(station * each, (station + 1) * each)

    def _links(self, air: Air, row: int, senders: "_Senders", amplitudes: Array) -> Links:
        bursts = senders.signals["starts"].shape[2] if "starts" in senders.signals else 1
        listener = int(air.ids[row])
        return self.propagation.draw(air, senders.name, listener, amplitudes, self.waveform.samples, bursts)

    def _listen(
        self, air: Air, row: int, cells: Array, wanted: "_Senders", others: list["_Senders"]
    ) -> Signals:
        """Fill one listener's ``cells``, and return what it is told."""
        listener = int(air.ids[row])
        count = len(wanted.on)
        own = self._cell(listener, count)
        amplitudes = wanted.amplitudes[row] * ~self._dropped(wanted, row, own)
        links = self._links(air, row, wanted, amplitudes)
        links = replace(links, pilot_sets=self._pilot_sets_of(count), precoders=wanted.precoders)
        if self.scrambled:
            self._add_scrambled(air, listener, cells, wanted.signals, links)
        else:
            self.waveform.add(cells, wanted.signals, links)
        # The mean power that arrives from each sender that is not wanted.
        unwanted = wanted.means[row].astype(np.float64) ** 2 * wanted.energies * (amplitudes > 0)
        unwanted[own] = 0
        interference = unwanted.sum(axis=0)
        for senders in others:
            self.waveform.add(cells, senders.signals, self._links(air, row, senders, senders.amplitudes[row]))
            interference += (senders.means[row].astype(np.float64) ** 2).sum(axis=0)

        told = {
            "mean_gains": wanted.means[row, own],
            "noise": (self.noise_density + self.waveform.cell_energy * interference).astype(np.float32),
        }
        if self.inversion:
            told["mean_gains"] = (wanted.energies[own] > 0).astype(np.float32)
        if links.pilot_sets is not None:
            by_set = np.zeros((links.pilot_sets.max() + 1, len(interference)), np.float32)
            if self.stations > 1:
                np.add.at(by_set, links.pilot_sets, unwanted)
            told["pilot_sets"] = links.pilot_sets[own]
            told["pilot_noise"] = by_set[links.pilot_sets[own]]
        if self.perfect:
            told.update(self.waveform.told(_part(wanted.signals, own), links[own]))
        return told

    def _pilot_sets_of(self, senders: int) -> Array | None:
        """Each sender's pilots. Where there are more senders than sets, they take turns and share them."""
        return None if self.pilot_sets is None else np.resize(self.pilot_sets, senders)

    def _dropped(self, wanted: "_Senders", row: int, own: slice) -> Array:
        weak = wanted.amplitudes[row] ** 2 < self.link_floor
        weak[own] = False
        return weak

    def _add_scrambled(self, air: Air, listener: int, cells: Array, signals: Signals, links: Links) -> None:
        """The listener undoes its own cell's scrambling, which leaves every other cell with random phases."""
        for station in range(self.stations):
            part = self._cell(station, len(links.amplitudes))
            arriving = np.zeros_like(cells)
            self.waveform.add(arriving, _part(signals, part), links[part])
            if station != listener:
                random = air.random.child("scrambling", station, listener)
                arriving *= random.phasors("phases", (len(cells), 1, *cells.shape[2:]))
            cells += arriving

    def _count(self, air: Air, wanted: "_Senders") -> None:
        """Each listener's counters are summed from its own contiguous row, whoever else is listening."""
        for row, listener in enumerate(air.ids.tolist()):
            own = self._cell(listener, len(wanted.on))
            counters = {}
            if self.overhead is not None:
                counters["frames_due"] = int(wanted.on[own].sum())
                counters["frames_energy"] = self.overhead * float(wanted.energies[own].sum())
            if self.stations > 1:
                powers = frozen(wanted.amplitudes[row], np.float64) ** 2
                counters["own_cell_power"] = float(powers[own].sum())
                counters["other_cell_power"] = float(powers.sum() - powers[own].sum())
                counters["dropped_power"] = float(powers[self._dropped(wanted, row, own)].sum())
            for name, value in counters.items():
                air.readings.setdefault(name, []).append(value)


@dataclass(frozen=True, eq=False)
class _Senders:
    """One sending population, with its mean gains toward the listeners of a call."""

    name: str
    signals: Signals
    on: Array  #: bool (senders, trials): who has something to send
    means: Array  #: (listeners, senders, trials)
    amplitudes: Array  #: the same with near-far errors
    energies: Array  #: (senders, trials): the energy sent, over what it is without inversion
    precoders: Array | None = None


def _part(signals: Signals, senders: slice) -> Signals:
    return {kind: signal[senders] for kind, signal in signals.items()}
