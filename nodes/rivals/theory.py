"""What IDMA with plain repetition reaches, by following its detector's SNR from pass to pass."""

import math

import numpy as np
from numpy.polynomial.hermite_e import hermegauss

_QUADRATURE_POINTS = 96


def idma_repetition_ber(users: int, repetitions: int, ebn0: float, iterations: int = 1000) -> float:
    """The bit error rate of IDMA with no code but repetition, for equal powers and very long frames.

    It is Ping, Liu, Wu and Leung's SNR evolution. Each of the ``users`` sends a bit ``repetitions`` times,
    ``ebn0`` is a ratio, and all users are updated ``iterations`` times.

    >>> f"{idma_repetition_ber(1, 16, 10**0.6):.2e}", f"{idma_repetition_ber(16, 16, 10**0.6):.2e}"
    ('2.39e-03', '3.67e-03')
    """
    points, weights = hermegauss(_QUADRATURE_POINTS)
    weights /= weights.sum()
    noise_variance = repetitions / (2 * ebn0)
    chip_variance = 1.0  # of a chip about the mean that the detector takes off
    chip_snr = 0.0
    for _ in range(iterations):
        chip_snr = 1 / ((users - 1) * chip_variance + noise_variance)
        extrinsic_snr = (repetitions - 1) * chip_snr
        chip_variance = max(1 - weights @ np.tanh(extrinsic_snr + math.sqrt(extrinsic_snr) * points), 0)
    return math.erfc(math.sqrt(repetitions * chip_snr / 2)) / 2
