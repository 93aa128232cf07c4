"""Exact bit error rates without a code, which the link's results are shown beside."""

import math

import numpy as np

from ...coding.constellations import Constellation
from ...numerics.arrays import from_decibels


def uncoded_error_rate(constellation: Constellation, ebn0_db: float) -> float:
    """The bit error rate on white noise, when the nearest point is chosen.

    Deciding each bit by its exact LLR, as the link does, is slightly better for QAM at a very low SNR.

    >>> f"{uncoded_error_rate(Constellation('bpsk'), 9.6):.0e}"
    '1e-05'
    """
    snr = from_decibels(ebn0_db) * constellation.bits_per_symbol
    return sum(
        weight * math.erfc(distance * math.sqrt(snr)) / 2 for weight, distance in _terms(constellation)
    )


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
