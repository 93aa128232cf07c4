import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import convolution_matrix
from scipy.special import j0

from cochannel.channel.fading import Fading, Paths
from cochannel.nodes.csdma.estimation import Smoother, refine, tap_powers
from support.csdma import noise


def test_the_smoother_is_the_textbook_wiener_filter():
    paths, raw, variances, times = (
        Paths.exponential(5, 3),
        noise(2, 12, 2, 5),
        np.array([0.05, 1]),
        np.arange(12),
    )
    smoothed = Smoother.of(tap_powers(paths, 5), Fading("clarke", 5e-5), 12, 1596).smooth(raw, variances)
    for block, tap in np.ndindex(2, 5):
        covariance = paths.powers[tap] * j0(2 * np.pi * 5e-5 * 1596 * (times[:, None] - times))
        expected = covariance @ np.linalg.solve(
            covariance + variances[block] * np.eye(12), raw[block, ..., tap]
        )
        assert_allclose(smoothed[block, ..., tap], expected, atol=5e-3)


def test_sure_symbols_refine_the_taps_by_least_squares_and_unknown_ones_leave_them():
    raw, received, symbols = noise(1, 1, 2, 5), noise(1, 1, 2, 20), np.exp(1j * noise(1, 1, 16).real)
    given = raw, 10, received.astype(np.complex64)
    taps, variance = refine(*given, symbols.astype(np.complex64), np.array([0.3]))
    matrix = np.vstack([10**0.5 * np.eye(5), convolution_matrix(symbols[0, 0], 5)])
    expected = np.linalg.lstsq(matrix, np.hstack([10**0.5 * raw[0, 0], received[0, 0]]).T)[0].T
    assert_allclose(taps[0, 0], expected, atol=1e-4)
    assert variance == pytest.approx(0.3 / 26, rel=1e-4)
    assert_allclose(refine(*given, np.zeros((1, 1, 16), np.complex64), np.array([0.3]))[0], raw, atol=1e-6)
