"""Distributions of a cell's energy, for receivers that measure them.

On the shared air a cell also holds other cells' tones, and what leaks from tones that are late or off
their frequency. No formula covers all that, so the receiver counts how many cells of a word lie at each
level of energy. A cell in which its user sends is then such a cell with one more tone added.

Energies are over N0 and summed over the antennas. A "law" is a distribution over the rungs of a ladder.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...channel.medium import Signals
from ...numerics.arrays import Array, frozen
from ...numerics.jit import kernel
from ..radio import Radio
from .settings import MOST_RUNGS

#: Users whose gains round to the same multiple of this are treated alike.
GAIN_STEP_DB = 2.0
_LOWEST_EDGE = 0.25
_HEADROOM = 10.0  # above the strongest mean energy, for fading peaks and tones that coincide
_STEADY_K_FACTOR = 1e3
#: Up to this delay spread times the bandwidth, or Doppler times a word's length, a word's tones fade as one.
_NEARLY_FLAT = 0.25


@dataclass(frozen=True)
class Ladder:
    """``rungs`` ranges of energy, each ``step_db`` wide. The first starts at 0, and the last has no end.

    >>> Ladder(rungs=4, step_db=10, antennas=1).edges
    array([ 0.25,  2.5 , 25.  ])
    """

    rungs: int
    step_db: float
    antennas: int
    aligned: bool = False  #: whether every tone reaches all the antennas alike, as it does without fading

    @property
    def edges(self) -> Array:
        """The energy between each rung and the next, (rungs - 1,)."""
        return _LOWEST_EDGE * 10 ** (np.arange(self.rungs - 1) * self.step_db / 10)

    @property
    def centres(self) -> Array:
        """The energy that stands for each rung."""
        return _LOWEST_EDGE * 10 ** ((np.arange(self.rungs) - 0.5) * self.step_db / 10)

    def positions(self, energy: Array) -> Array:
        """Where each energy lies, as float32: rung r reaches from r to r + 1."""
        lowest = np.float32(_LOWEST_EDGE * 10 ** (-self.step_db / 10))
        positions = np.log(np.maximum(energy, lowest) / lowest)
        positions *= np.float32(10 / math.log(10) / self.step_db)
        return np.minimum(positions, np.float32(self.rungs - 0.5), out=positions)

    def count(self, energy: Array) -> Array:
        """How many cells of each word lie on each rung: (words, chips, tones) becomes (words, rungs)."""
        return _histograms(frozen(self.positions(energy).reshape(len(energy), -1)), self.rungs)

    def law(self, mean: float, k_factor: float = 0.0) -> Array:
        """The law of a signal with the energy ``mean`` at each antenna, which fades at each on its own.

        ``k_factor`` is Rice's K as a ratio: 0 for Rayleigh fading or for noise, and infinite for no fading.
        """
        from scipy.special import chndtr, gammainc

        if k_factor > _STEADY_K_FACTOR:
            below = self.edges > mean * self.antennas
        elif k_factor:
            scaled = np.minimum(2 * (k_factor + 1) * self.edges / mean, 1e6 * self.antennas)
            below = chndtr(scaled, 2 * self.antennas, 2 * self.antennas * k_factor)
        else:
            below = gammainc(self.antennas, self.edges / mean)
        return np.maximum(np.diff(below.astype(np.float64), prepend=0, append=1), 0)

    def adding(self, laws: Array) -> Array:
        """What adding a signal does to a cell: ``cell_law @ ladder.adding(signal_law)`` is the sum's law.

        ``laws`` is (..., rungs), and the answer (..., rungs, rungs). The phases are independent.
        """
        return np.tensordot(laws, _sums(self), axes=1)


@lru_cache(maxsize=8)
def _sums(ladder: Ladder) -> Array:
    """The law of the sum of two signals, for each rung of the one and of the other."""
    from scipy.special import betainc

    one = ladder.centres[:, None, None]
    other = ladder.centres[:, None]
    cosine = (ladder.edges - one - other) / (2 * np.sqrt(one * other))
    # The angle between two directions among the antennas' 2n real dimensions follows a beta law.
    shape = np.full(cosine.shape, ladder.antennas - 0.5)
    if ladder.aligned:  # what stands well above the noise is a tone, and differs from another only in phase
        shape[np.minimum(one, other)[..., 0] > 4 * ladder.antennas] = 0.5
    below = betainc(shape, shape, np.clip((1 + cosine) / 2, 0, 1))
    return np.maximum(np.diff(below, prepend=0, append=1), 0)


@kernel
def _histograms(positions: Array, rungs: int) -> Array:
    counts = np.zeros((len(positions), rungs), np.int64)
    for word in range(len(positions)):
        for position in positions[word]:
            counts[word, np.uint64(position)] += 1
    return counts


@dataclass(frozen=True)
class OwnTones:
    """What a receiver is told about its own users' tones, besides each user's gain.

    Attributes:
        snr: The mean energy of a tone over N0 at one antenna, for a user whose gain is 1.
        antennas: How many antennas' energies are summed.
        k_factor: Rice's K of the fading that the gains leave out: 0 for Rayleigh, infinite for none.
        held: Whether that fading is the same for all the tones of a word.
        aligned: Whether every tone reaches all the antennas alike, as it does without fading.
    """

    snr: float
    antennas: int = 1
    k_factor: float = math.inf
    held: bool = False
    aligned: bool = False

    @classmethod
    def of(cls, radio: Radio, *, hop_fading: bool, fading_told: bool) -> "OwnTones":
        """For the air of ``radio``.

        Args:
            radio: The scheme's, for its tones.
            hop_fading: Whether every tone has a Rayleigh gain of its own.
            fading_told: Whether the gains that the receiver gets include each word's fading.
        """
        snr = 1 / radio.noise_density
        fading = radio.fading
        delays = np.array(radio.paths.delays)
        powers = np.array(radio.paths.powers)
        delay_spread = math.sqrt(powers @ (delays - powers @ delays) ** 2)  # in samples
        doppler_cycles = fading.doppler * radio.bandwidth_hz * radio.seconds
        if hop_fading or max(delay_spread, doppler_cycles) > _NEARLY_FLAT:
            return cls(snr, radio.antennas, fading.k_factor)
        if fading.kind == "none" or fading_told:
            return cls(snr, radio.antennas, aligned=fading.kind == "none")
        return cls(snr, radio.antennas, fading.k_factor, held=True)

    def ladder(self, strongest: float) -> Ladder:
        """A ladder for signals with a mean energy of up to ``strongest`` at each antenna."""
        range_db = 10 * math.log10(_HEADROOM * self.antennas * (strongest + 4) / _LOWEST_EDGE)
        step_db = max(1.0, math.ceil(2 * range_db / MOST_RUNGS) / 2)
        return Ladder(4 * math.ceil(range_db / step_db / 4), step_db, self.antennas, self.aligned)

    def alike(self, gains: Array) -> Iterator[tuple[float, Array]]:
        """Each mean energy that occurs, rising, and where: ``gains`` are amplitudes, and 0 belongs nowhere.

        >>> [(snr, where.tolist()) for snr, where in OwnTones(5).alike(np.array([1, 0, 10, 1.01]))]
        [(5.0, [True, False, False, True]), (500.0, [False, False, True, False])]
        """
        present = gains > 0
        steps = np.rint(np.log10(np.where(present, gains, 1)) * (20 / GAIN_STEP_DB))
        for step in np.unique(steps[present]).tolist():
            yield self.snr * 10 ** (step * GAIN_STEP_DB / 10), present & (steps == step)


def known_gains(heard: Signals) -> Array:
    """Amplitudes (listeners, senders, words): the mean ones, or with the fading if it is told."""
    return heard["gains" if "gains" in heard else "mean_gains"]
