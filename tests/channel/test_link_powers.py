"""Gains are amplitudes and noise levels are variances, for a listener as for a sender."""

import numpy as np
import pytest

from cochannel.channel.awgn import AwgnMedium
from cochannel.channel.medium import Air
from cochannel.channel.tones import ToneMedium
from cochannel.numerics.streams import Stream

TRIALS = 20_000
GAINS = np.array([0.5, 3.0], np.float32)


def air(signals, gains_of=None):
    """Two senders and two listeners. The nodes of ``gains_of`` have ``GAINS``."""
    random = Stream.from_seed(5)

    def gains(population):
        return np.repeat(GAINS[:, None], TRIALS, axis=1) if population == gains_of else None

    return Air(np.arange(2), "listeners", {"senders": signals}, random, random.child("shared"), gains)


def test_each_listener_has_its_own_noise_variance():
    silence = {"symbols": np.zeros((2, TRIALS, 1), np.int8)}
    heard = AwgnMedium(np.array([0.25, 9.0])).propagate(air(silence))["symbols"]
    assert heard.var(axis=(1, 2)) == pytest.approx([0.25, 9.0], rel=4 * np.sqrt(2 / TRIALS))


@pytest.mark.parametrize(("gains_of", "sums"), [("senders", [3.5, 3.5]), ("listeners", [1.0, 6.0])])
def test_a_gain_scales_the_amplitude_of_symbols(gains_of, sums):
    ones = {"symbols": np.ones((2, TRIALS, 1), np.int8)}
    heard = AwgnMedium(0.0).propagate(air(ones, gains_of))["symbols"]
    assert heard.mean(axis=(1, 2)) == pytest.approx(sums)


@pytest.mark.parametrize("model", ["awgn", "rayleigh"])
@pytest.mark.parametrize("gains_of", ["senders", "listeners"])
def test_a_gain_scales_the_energy_of_a_tone_by_its_square(model, gains_of):
    """Sender i lights tone i, with 10 times the energy of the noise."""
    tones = np.repeat(np.arange(2, dtype=np.uint16), TRIALS).reshape(2, TRIALS, 1)
    energy = ToneMedium(2, model, 10.0).propagate(air({"tones": tones}, gains_of))["energy"]
    gains = GAINS[None, :] if gains_of == "senders" else GAINS[:, None]
    expected = np.broadcast_to(1 + 10 * gains**2, (2, 2))
    assert energy.mean(axis=(1, 2), dtype=float) == pytest.approx(expected, rel=4 / np.sqrt(TRIALS))
