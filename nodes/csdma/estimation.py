"""Channel estimates: smoothing the pilots' raw ones, and refining them with the decoder's symbols."""

from dataclasses import dataclass

import numpy as np

from ...channel.fading import Fading, Paths
from ...numerics.arrays import Array, frozen
from ...numerics.jit import kernel


@dataclass(frozen=True, eq=False)
class Smoother:
    """The linear estimate of least mean square error, tap by tap, over the bursts of a block.

    It is told the mean delay profile and the Doppler shift, never the fading itself.
    """

    modes: Array  #: (bursts, modes): the eigenvectors of the fading's correlation between bursts
    powers: Array  #: (modes, taps): the mean power of each tap in each mode

    @classmethod
    def of(cls, profile: Array, fading: Fading, bursts: int, period_chips: int) -> "Smoother":
        """For taps of the mean powers ``profile``, and ``bursts`` pilots ``period_chips`` apart."""
        numbers = np.arange(bursts)
        waves = fading.waves(numbers * period_chips, numbers, bursts * period_chips, bursts)
        strengths, modes = np.linalg.eigh(waves @ waves.T)
        # The floor stands for what the model leaves out, such as movement within a burst.
        return cls(frozen(modes), frozen(np.maximum(strengths, 1e-4)[:, None] * profile))

    def smooth(self, raw: Array, variances: Array) -> Array:
        """``raw`` (blocks, bursts, antennas, taps) holds the taps plus errors of ``variances`` (blocks,)."""
        smoothed = np.zeros(raw.shape, np.complex64)
        _smooth(
            smoothed,
            frozen(raw, np.complex64),
            frozen(variances, np.float64),
            frozen(self.modes),
            frozen(self.powers),
        )
        return smoothed


def tap_powers(paths: Paths, taps: int, k_factor: float = 0.0) -> Array:
    """The mean power of the first ``taps`` taps, with a line of sight of ``k_factor`` on the first path.

    >>> tap_powers(Paths((0.0, 1.0), (0.5, 0.5)), taps=3, k_factor=1).round(2)
    array([0.75, 0.25, 0.  ])
    """
    sight = Paths(paths.delays, (k_factor, *[0.0] * (len(paths.delays) - 1)))
    powers = (paths.mixing() ** 2 + sight.mixing() ** 2).sum(axis=0) / (1 + k_factor)
    return first_taps(powers, taps)


def first_taps(taps: Array, count: int) -> Array:
    """The last axis cut, or padded with zeros, to ``count``."""
    kept = np.zeros((*taps.shape[:-1], count), taps.dtype)
    kept[..., : taps.shape[-1]] = taps[..., :count]
    return kept


def mean_power(values: Array) -> Array:
    """The mean of |values|² over each row of the first axis, whatever the other rows are."""
    flat = frozen(values, np.complex64).reshape(len(values), -1).view(np.float32)
    return 2 * np.square(flat, dtype=np.float64).mean(axis=1)


def refine(
    raw: Array, pilot_ratio: float, received: Array, means: Array, noise: Array
) -> tuple[Array, Array]:
    """Least-squares taps from each burst's pilot and data together, and each block's error variance.

    ``raw`` is the pilots' own estimate and ``means`` (blocks, bursts, 16) the decoder's expected symbols.
    What is unsure in a symbol acts as more noise on the data, which are weighted down to match.
    """
    sure = mean_power(means)
    strength = np.maximum(mean_power(raw) - noise / pilot_ratio, 0) * raw.shape[3]
    weights = noise / (noise + np.maximum(1 - sure, 0) * strength)
    taps = np.array(raw, np.complex64, order="C")
    _least_squares(taps, float(pilot_ratio), frozen(received), frozen(means), frozen(weights))
    return taps, noise / (pilot_ratio + weights * sure * means.shape[2])


@kernel
def _smooth(smoothed: Array, raw: Array, variances: Array, modes: Array, powers: Array) -> None:
    blocks, bursts, antennas, taps = raw.shape
    source = raw.reshape(blocks, bursts, -1)
    target = smoothed.reshape(blocks, bursts, -1)
    part = np.empty(antennas * taps, np.complex128)
    for block in range(blocks):
        for mode in range(modes.shape[1]):
            part[:] = 0
            for burst in range(bursts):
                for column in range(len(part)):
                    part[column] += modes[burst, mode] * source[block, burst, column]
            for column in range(len(part)):
                power = powers[mode, column % taps]
                part[column] *= power / (power + variances[block])
            for burst in range(bursts):
                for column in range(len(part)):
                    target[block, burst, column] += modes[burst, mode] * part[column]


@kernel
def _least_squares(taps: Array, pilot_ratio: float, received: Array, means: Array, weights: Array) -> None:
    """Solve (A I + w XᴴX) h = A·taps + w Xᴴy in place. The matrix is positive definite: no pivoting."""
    blocks, bursts, antennas, count = taps.shape
    system = np.empty((count, count + antennas), np.complex128)
    for block in range(blocks):
        for burst in range(bursts):
            x = means[block, burst]
            weight = weights[block]
            for lag in range(count):
                total = 0j
                for n in range(len(x) - lag):
                    total += x[n].conjugate() * x[n + lag]
                total = weight * total + (pilot_ratio if lag == 0 else 0.0)
                for row in range(lag, count):
                    system[row, row - lag] = total
                    system[row - lag, row] = total.conjugate()
                for antenna in range(antennas):
                    total = 0j
                    for n in range(len(x)):
                        total += x[n].conjugate() * received[block, burst, antenna, n + lag]
                    system[lag, count + antenna] = (
                        pilot_ratio * taps[block, burst, antenna, lag] + weight * total
                    )
            _eliminate(system)
            for antenna in range(antennas):
                for tap in range(count):
                    taps[block, burst, antenna, tap] = system[tap, count + antenna] / system[tap, tap].real


@kernel
def _eliminate(system: Array) -> None:
    for pivot in range(len(system)):
        for row in range(len(system)):
            if row != pivot:
                factor = system[row, pivot] * (1 / system[pivot, pivot].real)
                for column in range(pivot + 1, system.shape[1]):
                    system[row, column] -= factor * system[pivot, column]
