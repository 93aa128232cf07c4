"""The linear minimum-mean-square-error (MMSE) filter with soft cancellation."""

import numpy as np

from ...numerics.arrays import Array, frozen
from ...numerics.jit import inlined, kernel

#: A signature with less gain than this is not heard at all.
_LEAST_GAIN = 1e-12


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
