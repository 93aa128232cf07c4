"""The waveforms that a scheme can name: what its transmitters emit, and how fast."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..numerics.arrays import Array


@dataclass(frozen=True)
class Symbols:
    """Each sender emits ``length`` symbols in a trial, at ``rate`` such symbols a second.

    They are real unless ``complex`` is set. Real symbols 2m and 2m + 1 are I and Q of sample m.
    ``energy`` is the sum of a sender's squared symbols in a trial, on average over the senders; by default
    each symbol has energy 1. ``bits`` is a sender's payload in a trial: short messages get stronger pilots.
    Under echoes symbols go on OFDM, unless they are ``unequalised``: a scheme that measures delays stays on a
    single carrier, and its echoes fall on the following samples.

    >>> Symbols(401, 1e6).samples, Symbols(401, 1e6).sample_rate
    (201, 500000.0)
    """

    length: int
    rate: float
    energy: float | None = None
    _: KW_ONLY
    complex: bool = False
    bits: int | None = None
    unequalised: bool = False

    @property
    def samples(self) -> int:
        """Complex samples of data in a trial."""
        return self.length if self.complex else (self.length + 1) // 2

    @property
    def sample_rate(self) -> float:
        """Complex samples a second, which is also the bandwidth in hertz."""
        return self.rate if self.complex else self.rate / 2

    @property
    def mean_energy(self) -> float:
        """``energy``, or its default."""
        return self.length if self.energy is None else self.energy


@dataclass(frozen=True)
class Tones:
    """A trial is ``chips`` chips, in each of which a sender lights some of ``tones`` tones, with energy 1.

    ``rate`` is in chips a second, and is also the spacing of the tones in hertz. With ``hop_fading``, every
    tone of every chip has a Rayleigh gain of its own, on top of its link's.

    >>> Tones(512, 11, 1000.0).sample_rate
    512000.0
    """

    tones: int
    chips: int
    rate: float
    hop_fading: bool = False

    @property
    def sample_rate(self) -> float:
        """Complex samples a second, which is also the bandwidth in hertz."""
        return self.tones * self.rate


@dataclass(frozen=True)
class Chips:
    """A trial is ``length`` complex chips, at ``rate`` a second, in which senders place bursts.

    The chips go on the air as they are, so the scheme brings its own pilots, prefixes and equaliser.
    ``MultipathMedium`` describes the signals.
    """

    length: int
    rate: float

    @property
    def sample_rate(self) -> float:
        """Complex samples a second, which is also the bandwidth in hertz."""
        return self.rate


def pair(symbols: ArrayLike) -> Array:
    """Real symbols (..., n) as complex64 samples (..., ceil(n / 2)). It may share the input's memory.

    >>> pair([1, -1, 1])
    array([1.-1.j, 1.+0.j], dtype=complex64)
    """
    real = np.ascontiguousarray(symbols, np.float32)
    if real.shape[-1] % 2:
        real = np.concatenate([real, np.zeros_like(real[..., :1])], axis=-1)
    return real.view(np.complex64)


def unpair(samples: ArrayLike, length: int) -> Array:
    """The inverse of ``pair``: the first ``length`` real symbols, as float32.

    >>> unpair([1 - 1j, 1], 3)
    array([ 1., -1.,  1.], dtype=float32)
    """
    return np.ascontiguousarray(samples, np.complex64).view(np.float32)[..., :length]
