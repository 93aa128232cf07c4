import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import convolution_matrix

from cochannel.nodes.csdma.equaliser import equalise
from support.csdma import VECTORS, noise


def test_the_equalisers_vector():
    given = VECTORS["max_log_equaliser"]
    received, taps = (np.array(given[key]) @ [1, 1j] for key in ("received_by_antenna", "taps_by_antenna"))
    expected = given["min_squared_distance_given_bit_1_minus_given_bit_0"]
    assert_allclose(equalise(received, taps * 2**0.5), expected, atol=1e-3)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.sampled_from([1, 2, 31, 33, 65]),
    st.integers(1, 3),
    st.integers(1, 6),
    st.integers(1, 5),
    st.sampled_from([1e-6, 1, 1e6]),
    st.booleans(),
)
def test_the_equaliser_equals_a_search_of_all_sequences(bursts, antennas, taps, symbols, scale, informed):
    received, gains = (
        scale * noise(bursts, antennas, symbols + taps - 1),
        scale * noise(bursts, antennas, taps),
    )
    priors = informed * 4 * scale**2 * noise(bursts, 2 * symbols).real
    bits = np.array(list(itertools.product([0, 1], repeat=2 * symbols)))
    sequences = (1 - 2 * bits).reshape(-1, symbols, 2) @ [1, 1j] / 2**0.5
    found = equalise(received, gains, priors if informed else None)
    for burst in {0, bursts // 2, bursts - 1}:
        costs = bits @ priors[burst]
        for samples, response in zip(received[burst], gains[burst], strict=True):
            costs += (abs(samples - sequences @ convolution_matrix(response, symbols).T) ** 2).sum(axis=1)
        expected = [costs[column == 1].min() - costs[column == 0].min() for column in bits.T]
        assert_allclose(found[burst], expected, atol=2e-3 * np.ptp(costs))


def test_the_largest_equaliser_does_not_overflow_on_the_worst_channel():
    """Equal taps and equal symbols give the largest metrics."""
    taps = np.ones((1, 8))
    assert (equalise([np.convolve(np.full(16, 1 + 1j) / 2**0.5, taps[0])], taps) > 0).all()
    assert not equalise(np.zeros((1, 23)), 0 * taps).any()


@pytest.mark.parametrize(("samples", "taps"), [((2, 20), (1, 5)), ((1, 3), (1, 5)), ((1, 30), (1, 9))])
def test_the_equaliser_refuses_shapes_that_it_cannot_take(samples, taps):
    with pytest.raises(ValueError, match="taps"):
        equalise(np.ones(samples), np.ones(taps))
