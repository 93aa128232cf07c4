"""The linear minimum-mean-square-error (MMSE) filter with soft cancellation."""

from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, frozen
from ...numerics.jit import inlined, kernel
from ..reception import Reception
from .detection import real_directions

#: A signature with less gain than this is not heard at all.
_LEAST_GAIN = 1e-12
#: The least noise that is assumed, over the power that is heard. It keeps the system well conditioned.
_LEAST_NOISE_SHARE = 1e-8
#: A smaller error variance says nothing more, and the next prior, which divides by it, would be rounding.
_LEAST_ERROR = np.float32(1e-3)


@dataclass(frozen=True, eq=False)
class RealFilter:
    """The filter for users who all arrive at unit gain."""

    samples: Array  #: (frames, chips, symbols)
    signatures: Array  #: (users, chips)
    noise_variance: float

    varies = False  #: whether a user's symbols differ in their gains

    def estimates(self, frames: Array, means: Array, variances: Array) -> tuple[Array, Array]:
        """``mmse_estimates`` in some ``frames``, for priors (frames, users, symbols) and (frames, users)."""
        noise = np.full(len(frames), self.noise_variance)
        return mmse_estimates(self.samples[frames], self.signatures[None], means, variances, noise)


@dataclass(frozen=True, eq=False)
class ComplexFilter:
    """The filter for complex gains, as a real one: I and Q are two senders, and every antenna adds chips.

    The first half of a user's symbols are on I, and the second half on Q.
    """

    samples: Array  #: (frames, dimensions, complex symbols)
    signatures: Array  #: (frames, 1 or complex symbols, 2 · users, dimensions)
    noise_variances: Array  #: (frames,): in one dimension

    @classmethod
    def of(cls, reception: Reception, signatures: Array, symbols: int) -> "ComplexFilter":
        """For ``signatures`` (users, chips). Chip c of complex symbol m is sample c · ``symbols`` + m."""
        users, chips = signatures.shape
        frames, antennas, _ = reception.samples.shape
        heard = reception.samples[:, :, : chips * symbols].reshape(frames, antennas * chips, symbols)
        samples = np.concatenate([np.real(heard), np.imag(heard)], axis=1)
        gains = reception.gains[..., None]
        if reception.gains.shape[3] > 1:
            gains = reception.gains[..., : chips * symbols].reshape(users, frames, antennas, chips, symbols)
        arrivals = (gains * signatures[:, None, None, :, None]).transpose(1, 4, 0, 2, 3)
        directions = real_directions(arrivals.reshape(*arrivals.shape[:3], -1))
        powers = np.square(samples, dtype=np.float64).reshape(frames, -1).mean(axis=1)
        noise_variances = np.maximum(reception.noise / 2, _LEAST_NOISE_SHARE * powers)
        return cls(samples, directions.reshape(frames, -1, 2 * users, 2 * antennas * chips), noise_variances)

    @property
    def varies(self) -> bool:
        """Whether a user's symbols differ in their gains. Variances and errors then have one for each."""
        return self.signatures.shape[1] > 1

    def estimates(self, frames: Array, means: Array, variances: Array) -> tuple[Array, Array]:
        """As ``RealFilter.estimates``."""
        _, dimensions, symbols = self.samples.shape
        senders = self.signatures.shape[2]
        samples = self.samples[frames]
        signatures = self.signatures[frames].reshape(-1, senders, dimensions)
        noise = self.noise_variances[frames]
        if not self.varies:
            halves = means.reshape(len(frames), senders, symbols)
            estimates, errors = mmse_estimates(
                samples, signatures, halves, variances.repeat(2, axis=1), noise
            )
            return estimates.reshape(means.shape), np.maximum(errors[:, ::2], _LEAST_ERROR)

        def by_symbol(values: Array) -> Array:
            """Each complex symbol of each frame becomes a block of its own."""
            return values.reshape(len(frames), -1, symbols).swapaxes(1, 2).reshape(len(signatures), -1)

        def by_frame(values: Array) -> Array:
            return values.reshape(len(frames), symbols, senders).swapaxes(1, 2).reshape(means.shape)

        estimates, errors = mmse_estimates(
            by_symbol(samples)[:, :, None],
            signatures,
            by_symbol(means)[:, :, None],
            by_symbol(variances),
            noise.repeat(symbols),
        )
        return by_frame(estimates), np.maximum(by_frame(errors), _LEAST_ERROR)


def mmse_estimates(
    samples: Array, signatures: Array, means: Array, variances: Array, noise_variances: Array
) -> tuple[Array, Array]:
    """Each sender's unbiased MMSE estimate of its symbols, given Gaussian priors for the other senders.

    A block is some symbols of every sender over which the signatures stay the same. All is real:

    - ``samples``: (blocks, chips, symbols)
    - ``signatures``: (blocks, senders, chips), or (1, senders, chips) if all blocks have the same
    - ``means`` (blocks, senders, symbols) and ``variances`` (blocks, senders): the priors
    - ``noise_variances``: (blocks,)

    Returns float32 estimates shaped like ``means``, and their error variances shaped like ``variances``.

    >>> mmse_estimates([[[3.0]]], [[[1], [1]]], means=[[[0], [1]]], variances=[[1, 0]], noise_variances=[0.5])
    (array([[[2.],
            [3.]]], dtype=float32), array([[0.5, 1.5]], dtype=float32))
    """
    estimates = np.empty(np.shape(means), np.float32)
    errors = np.empty(np.shape(variances), np.float32)
    _filter(
        estimates,
        errors,
        frozen(samples, np.float32),
        frozen(signatures, np.float32),
        frozen(means, np.float32),
        frozen(variances, np.float32),
        frozen(noise_variances, np.float64),
    )
    return estimates, errors


@kernel
def _filter(
    estimates: Array,
    errors: Array,
    samples: Array,
    signatures: Array,
    means: Array,
    variances: Array,
    noises: Array,
) -> None:
    """With the signatures S as columns, let C = noise I + S V S' and d = s' C^-1 s for a sender's s.

    Its estimate is its mean plus s' C^-1 (y - S means) / d, and its error variance is 1 / d - v.
    """
    _, senders, chips = signatures.shape
    system = np.empty((chips, chips + senders))
    residual = np.empty(samples.shape[1:], np.float32)
    for block in range(len(samples)):
        block_signatures = signatures[block % len(signatures)]
        system[:] = 0
        for chip in range(chips):
            system[chip, chip] = noises[block]
            _copy(residual[chip], samples[block, chip])
        for sender in range(senders):
            signature = block_signatures[sender]
            variance = np.float64(variances[block, sender])
            for chip in range(chips):
                system[chip, chips + sender] = signature[chip]
                _add_multiple(system[chip, :chips], signature, variance * signature[chip])
                _add_multiple(residual[chip], means[block, sender], -signature[chip])
        _solve(system)
        for sender in range(senders):
            gain = 0.0
            energy = 0.0
            for chip in range(chips):
                gain += block_signatures[sender, chip] * system[chip, chips + sender]
                energy += block_signatures[sender, chip] ** 2
            gain = max(gain, _LEAST_GAIN)
            error_alone = noises[block] / max(energy, _LEAST_GAIN)
            errors[block, sender] = max(1 / gain - variances[block, sender], error_alone)
            estimate = estimates[block, sender]
            _copy(estimate, means[block, sender])
            for chip in range(chips):
                _add_multiple(estimate, residual[chip], np.float32(system[chip, chips + sender] / gain))


@kernel
def _solve(system: Array) -> None:
    """Turn the B of [C | B] into C^-1 B. C is positive definite, so no pivoting is needed."""
    size = len(system)
    for pivot in range(size):
        for row in range(pivot + 1, size):
            _add_multiple(system[row, row:], system[pivot, row:], -system[pivot, row] / system[pivot, pivot])
    for pivot in range(size - 1, -1, -1):
        solved = system[pivot, size:]
        for index in range(len(solved)):
            solved[index] /= system[pivot, pivot]
        for row in range(pivot):
            _add_multiple(system[row, size:], solved, -system[row, pivot])


@inlined
def _copy(target: Array, values: Array) -> None:
    for index in range(len(target)):
        target[index] = values[index]


@inlined
def _add_multiple(total: Array, values: Array, factor: float | np.float32) -> None:
    for index in range(len(total)):
        total[index] += factor * values[index]
