import numpy as np
import pytest

from cochannel.channel.medium import Air
from cochannel.channel.tones import ToneMedium
from cochannel.numerics.streams import Stream

WORDS = 20_000


def two_tones_in_one_cell(model, nodes, listeners=(0, 1)):
    """That cell's energy over a tone's, (listeners, words), with next to no noise."""
    sent = {"senders": {"tones": np.zeros((nodes, 2 // nodes, WORDS, 1), np.uint16)}}
    random = Stream.from_seed(3)
    air = Air(np.array(listeners), "users", sent, random, random.child("shared"), lambda name: None)
    return ToneMedium(2, model, 1e12).propagate(air)["energy"][:, :, 0, 0].astype(float) / 1e12


def test_all_mobiles_hear_the_same_sum_of_one_antennas_tones():
    first, second = two_tones_in_one_cell("awgn", nodes=1)
    assert first == pytest.approx(second, abs=1e-4)
    # |1 + exp(jφ)|² = 2 + 2 cos φ is under 1 for a third of the phases.
    assert (first < 1).mean() == pytest.approx(1 / 3, abs=2 / np.sqrt(WORDS))


def test_each_mobile_fades_that_sum_as_a_whole():
    """The energies are S·X and S·Y, with X and Y exponential, E S = 2 and E S² = 6: correlation 2/8."""
    energy = two_tones_in_one_cell("rayleigh", nodes=1)
    assert energy.mean() == pytest.approx(2, abs=4 * np.sqrt(8 / WORDS))
    assert np.corrcoef(energy)[0, 1] == pytest.approx(0.25, abs=0.04)


@pytest.mark.parametrize("model", ["awgn", "rayleigh"])
def test_tones_of_two_antennas_add_differently_at_each_listener(model):
    assert abs(np.corrcoef(two_tones_in_one_cell(model, nodes=2))[0, 1]) < 4 / np.sqrt(WORDS)


@pytest.mark.parametrize("model", ["awgn", "rayleigh"])
def test_a_mobile_hears_the_same_whoever_else_listens(model):
    assert np.array_equal(two_tones_in_one_cell(model, 1)[1], two_tones_in_one_cell(model, 1, [1])[0])
