"""Jammers and recordings. Each has a whole mean power of 1, and sends the part that is in the victim's band.

Frequencies are in cycles, and times in samples, of the victim. Every trial starts at a random moment of the
signal, so that trials stay independent.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np

from ...channel.links import turns
from ...channel.medium import Signals
from ...channel.resampling import cuts, resampled, resampled_length, share_in_band
from ...numerics.arrays import Array
from ...numerics.streams import Stream
from ..network import Turn
from ..recording import MAX_SAMPLES, Recording

#: A shorter loop is repeated before it is resampled, so that its frequencies are kept to 2^-17 of the band.
_LEAST_LOOP = 2**16


class Signal(Protocol):
    """What a jammer sends."""

    @property
    def share(self) -> float:
        """Of its power, what lies in the band."""
        ...

    def draw(self, random: Stream, trials: int, samples: int) -> Array:
        """complex64 (trials, samples)."""
        ...


@dataclass(frozen=True)
class Noise:
    """Gaussian noise that is flat over ``width`` around ``centre``.

    >>> noise = Noise(centre=0.5, width=0.5)
    >>> noise.share, round(float(noise.draw(Stream.from_seed(1), 1000, 100).var()), 2)
    (0.5, 0.5)
    """

    centre: float
    width: float

    @property
    def share(self) -> float:
        return share_in_band(self.centre, self.width, 1)

    def draw(self, random: Stream, trials: int, samples: int) -> Array:
        from scipy import fft

        low = self.centre - self.width / 2
        high = self.centre + self.width / 2
        if low <= -0.5 and high >= 0.5:
            return random.complex_normal("noise", (trials, samples), self.share)
        # Twice as many lines as samples, so that a trial's end does not lead back to its start.
        lines = int(fft.next_fast_len(max(2 * samples, 64)) or 0)
        edges = np.clip(np.linspace(-0.5, 0.5, lines + 1), low, high)
        amplitudes = np.sqrt(np.diff(edges) / self.width).astype(np.float32)
        spectrum = random.complex_normal("lines", (trials, lines)) * amplitudes
        noise = np.asarray(fft.ifft(spectrum, norm="forward", overwrite_x=True))[:, :samples]
        return noise * turns((0.5 / lines - 0.5) * np.arange(samples))


@dataclass(frozen=True)
class Tone:
    """A steady carrier. The channel gives it a phase for each trial."""

    frequency: float

    @property
    def share(self) -> float:
        return share_in_band(self.frequency, 0, 1)

    def draw(self, random: Stream, trials: int, samples: int) -> Array:
        return np.tile(turns(self.frequency * np.arange(samples)) * np.float32(self.share), (trials, 1))


@dataclass(frozen=True)
class Pulses:
    """``noise`` that is on for the share ``duty_cycle`` of every ``period``, and as much stronger."""

    noise: Noise
    period: float
    duty_cycle: float

    @property
    def share(self) -> float:
        return self.noise.share

    def draw(self, random: Stream, trials: int, samples: int) -> Array:
        on = _progress(random, trials, samples, self.period) < self.duty_cycle
        return self.noise.draw(random, trials, samples) * on * np.float32(self.duty_cycle**-0.5)


@dataclass(frozen=True)
class Sweep:
    """A tone that rises evenly over ``width`` around ``centre`` in every ``period``."""

    centre: float
    width: float
    period: float

    @property
    def share(self) -> float:
        return share_in_band(self.centre, self.width, 1)

    def draw(self, random: Stream, trials: int, samples: int) -> Array:
        progress = _progress(random, trials, samples, self.period)
        frequencies = self.centre + self.width * (progress - 0.5)
        cycles = self.centre * np.arange(samples) + self.width * self.period * progress * (progress - 1) / 2
        return turns(cycles) * ((frequencies >= -0.5) & (frequencies < 0.5))


@dataclass(frozen=True, eq=False)
class Playback:
    """A recording, as a ``loop`` at the victim's sample rate."""

    loop: Array

    @classmethod
    def of(cls, recording: Recording, rate: float, offset_hz: float, band_hz: float) -> "Playback":
        """``recording`` played at ``rate``, with its centre ``offset_hz`` above that of the band."""
        samples = recording.samples
        length = resampled_length(len(samples), rate, band_hz)
        if length > MAX_SAMPLES:
            raise ValueError(
                f"its {len(samples) / rate:.3g} s make {length} samples in the victim's band, over the limit "
                f"of {MAX_SAMPLES}: cut it shorter"
            )
        repeats = min(math.ceil(_LEAST_LOOP / length), max(MAX_SAMPLES // 4 // len(samples), 1))
        return cls(resampled(np.tile(samples, repeats), rate, offset_hz, band_hz))

    @property
    def share(self) -> float:
        return float(np.square(abs(self.loop)).mean(dtype=np.float64))

    def draw(self, random: Stream, trials: int, samples: int) -> Array:
        return cuts(self.loop, random.integers("starts", len(self.loop), trials), samples)


@dataclass(frozen=True, eq=False)
class Jammer:
    """The transmitter of one interferer. It has a signal, and a trial's samples, for each slot."""

    signals: Sequence[Signal]
    samples: Sequence[int]
    trials: int

    emits: ClassVar[str] = "samples"

    def transmit(self, turn: Turn, slot: int, payload: Array) -> Signals:
        """The "samples", complex64 (1, trials, samples)."""
        random = Stream(turn.random.key)  # it is the only node, and needs no row of its own
        return {"samples": self.signals[slot].draw(random, self.trials, self.samples[slot])[None]}


def _progress(random: Stream, trials: int, samples: int, period: float) -> Array:
    """How far through its period each sample is, from 0 to 1: (trials, samples)."""
    starts = random.words("starts", (trials, 1)) / 2**32
    return (starts + np.arange(samples) / period) % 1
