"""Exact bit error rates without a code, which the link's results are shown beside."""

import math

import numpy as np

from ...coding.constellations import Constellation
from ...numerics.arrays import from_decibels

_ANGLES = 1024


def uncoded_error_rate(
    constellation: Constellation, ebn0_db: float, *, k_factor: float = math.inf, antennas: int = 1
) -> float:
    """The bit error rate with known gains and maximal-ratio combining, when the nearest point is chosen.

    ``ebn0_db`` is the mean at one antenna. ``k_factor`` is Rice's, as a ratio: 0 is Rayleigh fading, and
    infinity is none. Deciding each bit by its exact LLR, as the link does, is slightly better for QAM at a
    very low SNR.

    >>> bpsk = Constellation("bpsk")
    >>> f"{uncoded_error_rate(bpsk, 9.6):.0e} {uncoded_error_rate(bpsk, 10, k_factor=0):.4f}"
    '1e-05 0.0233'
    """
    snr = from_decibels(ebn0_db) * constellation.bits_per_symbol
    return sum(
        weight * _crossing(distance**2 * snr, k_factor, antennas)
        for weight, distance in _terms(constellation)
    )


def _crossing(snr: float, k_factor: float, antennas: int) -> float:
    """The mean of Q(√(2 ``snr`` Σ|gain|²)), by Craig's integral over the fading's generating function."""
    if k_factor == math.inf:
        return math.erfc(math.sqrt(snr * antennas)) / 2
    angles = (np.arange(_ANGLES) + 0.5) * math.pi / 2 / _ANGLES
    load = snr / np.sin(angles) ** 2 / (1 + k_factor)
    one_antenna = np.exp(-k_factor * load / (1 + load)) / (1 + load)
    return float(np.mean(one_antenna**antennas)) / 2


def _terms(constellation: Constellation) -> list[tuple[float, float]]:
    """The error rate is the sum, over these (weight, distance), of weight × P(noise > distance).

    This is the form of Cho and Yoon, "On the general BER expression of one- and two-dimensional amplitude
    modulations", found here by counting: each boundary that the noise crosses changes one more bit.
    """
    bits = constellation.bits_per_symbol // constellation.dimensions
    levels = 2**bits
    half_spacing = math.sqrt(3 / (levels**2 - 1) / constellation.dimensions)
    labels = [level ^ level >> 1 for level in range(levels)]
    weights = np.zeros(levels - 1)
    for sent in range(levels):
        wrong_bits = [(labels[sent] ^ label).bit_count() for label in labels[sent:]]
        weights[: len(wrong_bits) - 1] += np.diff(wrong_bits)
    weights *= 2 / (levels * bits)  # noise that goes down does the same as noise that goes up
    return [(float(weight), (2 * crossed + 1) * half_spacing) for crossed, weight in enumerate(weights)]
