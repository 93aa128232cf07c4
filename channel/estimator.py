"""The linear estimate, of least mean square error, of a link's gain from its pilots."""

import math
from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array
from .grid import Grid
from .links import Propagation, at_times, turns


@dataclass(frozen=True, eq=False)
class _Modes:
    """Along time or frequency, the patterns of gain that each set's pilots see independently."""

    analysis: Array  #: complex64 (sets, pilots, modes): pilots to modes
    strengths: Array  #: (sets, modes): the rms size of each mode in the pilots
    synthesis: Array  #: complex64 (sets, modes, sources): modes to the weights of the paths or waves
    powers: Array  #: (sets, modes): each mode's share of the gain's power where the data lies

    @classmethod
    def of(cls, at_pilots: Array, at_data: Array) -> "_Modes":
        """From what each independent source of unit power gives: (sets, pilots, sources), (data, sources)."""
        left, strengths, right = np.linalg.svd(at_pilots, full_matrices=False)
        overlaps = at_data.conj().T @ at_data / len(at_data)
        powers = ((right @ overlaps) * right.conj()).sum(axis=-1).real
        return cls(left.conj().astype(np.complex64), strengths, right.conj().astype(np.complex64), powers)


@dataclass(frozen=True, eq=False)
class Estimator:
    """A Wiener filter over time and frequency. It knows the delay profile and the Doppler, not the offsets.

    The correlation of a gain is the product of one over time and one over frequency, so the filter is two
    small transforms with one weight for each pair of their modes.
    """

    time: _Modes
    frequency: _Modes
    waves: Array  #: (rows of data, waves)
    echoes: Array  #: complex64 (paths, subcarriers), or (1, 1) on a flat link

    @classmethod
    def of(cls, grid: Grid, propagation: Propagation, tolerance: float = 0.0) -> "Estimator":
        """For the pilots of ``grid``. It allows for senders up to ``tolerance`` samples early or late."""
        fading = propagation.fading
        waves = fading.waves(grid.times(grid.data_rows), 0, grid.samples, 1)
        time = _Modes.of(fading.waves(grid.times(grid.pilot_rows), 0, grid.samples, 1), waves)
        delays, powers = expected_paths(propagation, tolerance)
        echoes = turns(-np.outer(grid.frequencies, delays)) * np.sqrt(powers)
        frequency = _Modes.of(echoes[grid.pilot_columns], echoes)
        if not delays.any():
            echoes = echoes[:1]
        return cls(time, frequency, waves.astype(np.float32), echoes.T.astype(np.complex64))

    def estimate(self, pilots: Array, sets: Array, powers: Array, noise: Array) -> tuple[Array, Array]:
        """Gains (senders, trials, antennas, 1 or rows of data, 1 or subcarriers), and their errors' variance.

        ``pilots`` (senders, trials, antennas, blocks, cells) are the gains at the pilots of ``sets``, plus
        noise. ``powers`` are the links' mean powers and ``noise`` the noise's variance; like the errors, they
        have the shape (senders, trials). A link of power 0 gets the gain 0.
        """
        time = self.time
        frequency = self.frequency
        strengths = time.strengths[sets, None, :, None] * frequency.strengths[sets, None, None, :]
        shares = time.powers[sets, None, :, None] * frequency.powers[sets, None, None, :]
        link_powers = powers[:, :, None, None].astype(np.float64)
        # Below this the rounding of the samples would outweigh the noise.
        noises = np.maximum(noise[:, :, None, None], 1e-10 * link_powers)
        weights = link_powers * strengths / (link_powers * strengths**2 + noises)
        errors = powers * np.maximum(1 - (weights * strengths * shares).sum(axis=(2, 3)), 0)

        modes = _transformed(_transformed(pilots, frequency.analysis[sets]), time.analysis[sets], axis=-2)
        modes *= weights[:, :, None].astype(np.float32)
        spectra = _transformed(modes, frequency.synthesis[sets] @ self.echoes)
        spectra = _transformed(spectra, time.synthesis[sets], axis=-2)
        gains = at_times(spectra, self.waves) if self.waves.shape[1] > 1 else spectra
        return gains, errors.astype(np.float32)


def expected_paths(propagation: Propagation, tolerance: float) -> tuple[Array, Array]:
    """The delays and powers that an estimator allows for.

    Senders that may be ``tolerance`` samples early or late are given any delay in the whole span alike.
    """
    delays = np.array(propagation.paths.delays)
    if not tolerance:
        return delays, propagation.powers
    count = math.ceil(2 * (np.ptp(delays) + 2 * tolerance)) + 3
    return np.linspace(delays.min() - tolerance, delays.max() + tolerance, count), np.full(count, 1 / count)


def _transformed(values: Array, matrices: Array, axis: int = -1) -> Array:
    """Each sender's values along ``axis``, times its own matrix."""
    rows = values.swapaxes(axis, -1)
    flat = rows.reshape(len(rows), -1, rows.shape[-1])
    product = flat * matrices if matrices.shape[1] == 1 else flat @ matrices
    return product.reshape(*rows.shape[:-1], -1).swapaxes(axis, -1)
