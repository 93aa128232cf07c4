"""Signals of other systems, added to those of a baseband medium before its noise."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..numerics.arrays import Array
from .baseband import BasebandMedium
from .geometry import Geometry
from .links import link_stream, turns
from .medium import Air, Signals
from .resampling import cuts, resampled
from .sampling import add_samples, as_samples
from .symbol_waveform import SymbolWaveform


class Source(Protocol):
    """Takes what an interferer's nodes send to a listener of another system, the victim."""

    @property
    def populations(self) -> Sequence[str]:
        """Those that send for it."""
        ...

    def arriving(self, air: Air, listener: int, victim: BasebandMedium, trials: int) -> Array:
        """What lies in the victim's band, of a whole mean power of 1: (trials, antennas, samples)."""
        ...


@dataclass(frozen=True)
class SampledSource:
    """One node that sends "samples" (1, trials, samples). Its links fade and echo as the victim's do."""

    population: str

    @property
    def populations(self) -> Sequence[str]:
        return (self.population,)

    def arriving(self, air: Air, listener: int, victim: BasebandMedium, trials: int) -> Array:
        from scipy import fft

        sent = air.sent[self.population]["samples"][0]
        length = sent.shape[1]
        random = link_stream(air, self.population, 1, listener)
        links = victim.propagation.faded(np.ones((1, trials), np.float32), random, length)
        waves = links.waves(np.arange(length) + 0.5).T if links.moving else np.ones((1, 1), np.float32)
        spectrum = np.asarray(fft.fft(sent)) if links.delays.any() else None
        total = np.zeros((trials, victim.propagation.antennas, length), np.complex64)
        for path, delay in enumerate(links.delays):
            late = sent
            if spectrum is not None and delay:
                late = np.asarray(fft.ifft(spectrum * turns(-delay * fft.fftfreq(length))))
            total += (links.weights[0, :, :, path] @ waves) * late[:, None]
        return total


@dataclass(frozen=True, eq=False)
class ScenarioSource:
    """The transmitters of another scheme, each of which reaches a listener through that scheme's air.

    Their trials follow each other without a gap, and make one loop. Each of the victim's trials hears
    another part of the loop, and starts at a random place in one of their trials.
    """

    name: str
    senders: Mapping[str, str]  #: each population's name in its own scheme, by its name here
    medium: BasebandMedium  #: their own
    period: int  #: samples from the start of one of their trials to that of the next
    power: float  #: the mean, in a sample, of all that arrives
    offset_hz: float
    near_far_db: float = 0.0  #: their ``channel.gain_error_db``, if they are users

    @property
    def populations(self) -> Sequence[str]:
        return tuple(self.senders)

    def arriving(self, air: Air, listener: int, victim: BasebandMedium, trials: int) -> Array:
        loop = self._loop(air, listener, victim.propagation.antennas)
        loop = resampled(loop, self.medium.sample_rate, self.offset_hz, victim.sample_rate)
        loop *= np.float32(self.power**-0.5)
        length = victim.waveform.samples
        their_trial = max(round(self.period * victim.sample_rate / self.medium.sample_rate), 1)
        starts = np.arange(trials) * length + air.random.child(self.name).integers(
            "starts", their_trial, trials
        )
        return cuts(loop, starts, length).swapaxes(0, 1)

    def _loop(self, air: Air, listener: int, antennas: int) -> Array:
        """All their trials at one listener, at their own sample rate: (antennas, samples)."""
        random = air.random.child(self.name)
        sent = {own: air.sent[here] for here, own in self.senders.items()}

        def near_far(population: str) -> Array | None:
            if population not in sent or not self.near_far_db:
                return None
            signal = sent[population][self.medium.waveform.emits.split()[-1]]
            trials = signal.shape[-2] if "tones" in sent[population] else signal.shape[1]
            each_user = random.child("gains", population).each(np.arange(len(signal)))
            return 10 ** (each_user.normal("near-far", trials) * (self.near_far_db / 20))

        theirs = Air(np.array([listener]), f"victim {air.listeners}", sent, random, air.shared, near_far)
        medium = replace(self.medium, propagation=replace(self.medium.propagation, antennas=antennas))
        cells, _ = medium.arriving(theirs)
        samples = as_samples(medium.waveform, cells[0])
        loop = np.zeros((len(samples), antennas, self.period), np.complex64)
        # A trial's last echoes fall on the next one.
        for later, first in enumerate(range(0, samples.shape[2], self.period)):
            part = samples[:, :, first : first + self.period]
            loop[:, :, : part.shape[2]] += np.roll(part, later, axis=0)
        return loop.swapaxes(0, 1).reshape(antennas, -1)


@dataclass(frozen=True)
class FixedLevel:
    """The ``Geometry`` of an interferer that every listener hears with one ``amplitude``."""

    amplitude: float

    def amplitudes(self, air: Air, population: str, senders: int, trials: int) -> Array:
        return np.full((1, 1, 1), self.amplitude)


@dataclass(frozen=True, eq=False)
class Interference:
    """One interferer, as the channel of one slot sees it."""

    name: str
    source: Source
    level: Geometry  #: gives, for ``name``, the square root of its whole mean power in a sample
    share: float  #: of that power, what lies in the victim's band


@dataclass(frozen=True, eq=False)
class InterferedMedium:
    """The medium ``victim`` with interferers in it.

    Each reaches every antenna with a phase of its own, drawn for each trial. Listeners are told its mean
    power within the band as a part of their "noise", and nothing else about it.
    """

    victim: BasebandMedium
    interferers: Sequence[Interference]

    def inr_db(self, interferer: Interference) -> float | None:
        """Its whole power over the noise in the band, or None if that follows from places."""
        if not isinstance(interferer.level, FixedLevel):
            return None
        with np.errstate(divide="ignore"):
            return float(10 * np.log10(interferer.level.amplitude**2 / self.victim.noise_density))

    def propagate(self, air: Air) -> Signals:
        victim = self.victim
        foreign = {name for interferer in self.interferers for name in interferer.source.populations}
        own = replace(air, sent={name: signals for name, signals in air.sent.items() if name not in foreign})
        cells, told = victim.arriving(own)
        listeners, trials, antennas = cells.shape[:3]
        mean_power = np.zeros((listeners, trials), np.float32)
        for interferer in self.interferers:
            levels = interferer.level.amplitudes(air, interferer.name, 1, trials)
            assert levels is not None
            levels = np.broadcast_to(levels[:, 0], (listeners, trials)).astype(np.float32)
            mean_power += np.float32(interferer.share) * levels**2
            gains = (
                air.noise.child(interferer.name).phasors("phases", (trials, antennas)) * levels[:, :, None]
            )
            for row, listener in enumerate(air.ids.tolist()):
                arriving = interferer.source.arriving(air, listener, victim, trials)
                add_samples(victim.waveform, cells[row], arriving * gains[row, :, :, None])
        told["noise"] += mean_power
        if "pilot_noise" in told:
            assert isinstance(victim.waveform, SymbolWaveform)
            told["pilot_noise"] += mean_power[:, None] / np.float32(victim.waveform.pilot_amplitude**2)
        return victim.received(own, cells, told)
