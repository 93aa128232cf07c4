import itertools

import numpy as np
import pytest
from scipy.special import logsumexp

from cochannel.coding.constellations import Constellation

NAMES = ["bpsk", "qpsk", "16qam", "64qam"]
# 3GPP TS 38.211, sections 5.1.3 to 5.1.5, with s = 1 - 2b.
STANDARD = {
    "bpsk": lambda s: s[0],
    "qpsk": lambda s: (s[0] + 1j * s[1]) / 2**0.5,
    "16qam": lambda s: (s[0] * (2 - s[2]) + 1j * s[1] * (2 - s[3])) / 10**0.5,
    "64qam": lambda s: (s[0] * (4 - s[2] * (2 - s[4])) + 1j * s[1] * (4 - s[3] * (2 - s[5]))) / 42**0.5,
}


def labels(constellation):
    return np.array(list(itertools.product([0, 1], repeat=constellation.bits_per_symbol)))


@pytest.mark.parametrize("name", NAMES)
def test_the_points_are_the_standards_and_neighbours_differ_in_one_bit(name):
    constellation = Constellation(name)
    bits, points = labels(constellation), constellation.points
    assert points == pytest.approx(STANDARD[name](1 - 2 * bits.T), abs=1e-6)
    assert np.array_equal(constellation.modulate(bits.ravel()), points)
    distances = np.abs(points[:, None] - points)
    first, second = np.nonzero(np.isclose(distances, distances[distances > 0].min()))
    assert ((bits[first] != bits[second]).sum(axis=1) == 1).all()


@pytest.mark.parametrize("density", [1e-3, 0.3, 30])
@pytest.mark.parametrize("name", NAMES)
def test_llrs_are_those_of_the_sum_over_all_points(name, density):
    constellation = Constellation(name)
    heard, gains = np.random.default_rng(0).normal(size=(2, 3, 50, 2)) @ [1, 1j]
    scores = -(np.abs(heard[..., None] - gains[..., None] * constellation.points) ** 2) / density
    expected = [
        logsumexp(scores[..., bits == 0], axis=-1) - logsumexp(scores[..., bits == 1], axis=-1)
        for bits in labels(constellation).T
    ]
    found = constellation.llrs(heard, density, gains)
    assert found.dtype == np.float32
    assert found == pytest.approx(np.stack(expected, -1).reshape(3, -1), rel=1e-4, abs=1e-5 / density + 1e-6)


@pytest.mark.parametrize("name", NAMES)
def test_no_noise_gives_the_bits_and_no_gain_gives_nothing(name):
    constellation = Constellation(name)
    bits = labels(constellation).ravel()
    symbols = constellation.modulate(bits)
    assert np.array_equal(constellation.llrs(symbols, 1e-15) < 0, bits)
    assert not constellation.llrs(symbols, 1, gains=0).any()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Constellation("8psk"), "must be one of bpsk, qpsk, 16qam, 64qam, not '8psk'"),
        (lambda: Constellation("16qam").modulate([0] * 6), "a multiple of 4 bits, not 6"),
        (lambda: Constellation("qpsk").modulate([0, 2]), "must all be 0 or 1"),
        (lambda: Constellation("qpsk").llrs([1], 0), "noise_density must be above 0"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
