import itertools

import numpy as np

from cochannel.channel.waveforms import Symbols, pair
from cochannel.coding.short_code import ShortCode
from cochannel.nodes.reception import Reception
from cochannel.nodes.rivals.tdma import TdmaDetector


def test_users_who_share_a_sample_get_the_likeliest_value_of_each_bit():
    """Three uncoded bits each make three samples, of which the second holds a bit of either user."""
    rng = np.random.default_rng(0)
    frames = 500
    gains = pair(rng.normal(size=(2, frames, 2, 2)))
    samples = pair(rng.normal(size=(frames, 2, 6)))
    noise = rng.uniform(0.5, 4, frames).astype(np.float32)
    reception = Reception(Symbols(6, 1e6), samples, gains, noise, np.ones((2, frames)))
    found = TdmaDetector(ShortCode(np.eye(3)), users=2).detect_faded(reception).bits

    messages = np.array(list(itertools.product([0, 1], repeat=6)))
    first = pair((1 - 2 * messages) * [1, 1, 1, 0, 0, 0])[:, None, None]
    second = pair((1 - 2 * messages) * [0, 0, 0, 1, 1, 1])[:, None, None]
    distances = np.square(abs(samples - gains[0] * first - gains[1] * second), dtype=float).sum(axis=(2, 3))
    likelihoods = np.exp(-distances / noise).T
    expected = likelihoods @ messages > likelihoods @ (1 - messages)
    assert np.array_equal(np.hstack(list(found)), expected)
