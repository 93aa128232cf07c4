"""The two-way relay against closed forms that are worked out here, by integration."""

import math

import numpy as np
import pytest
from scipy import stats

from cochannel.orchestrator import InputError, Scenario, run
from cochannel.orchestrator.scenario import build
from support.surroundings import assert_rate, counted, q, write_positions

UNCODED = {"scheme.code": "none", "scheme.length": 201, "batch_trials": 600}
SLOTS = {"pnc": 2, "digital": 3, "routing": 4}


def odd(*chances):
    """The chance of an odd number of independent errors."""
    return (1 - math.prod(1 - 2 * chance for chance in chances)) / 2


def hop(snr):
    return float(q(math.sqrt(2 * snr)))


def best_guess_of_the_sum(snr, second_amplitude=1.0):
    """The least error with which two BPSK symbols can be told to be equal or not, from their noisy sum."""
    heard, step = np.linspace(-8, 8, 160_001, retstep=True)

    def either_sign(level):
        return sum(stats.norm.pdf(heard, sign * level, math.sqrt(0.5 / snr)) for sign in (1, -1)) / 4

    return np.minimum(either_sign(1 + second_amplitude), either_sign(1 - second_amplitude)).sum() * step


def end_to_end(method, up, down):
    at_the_relay = {"pnc": best_guess_of_the_sum(up), "digital": odd(hop(up), hop(up)), "routing": hop(up)}
    return odd(at_the_relay[method], hop(down))


@pytest.mark.parametrize("method", SLOTS)
@pytest.mark.parametrize("snr_db", [-3, 4])
def test_uncoded_rates_at_a_stated_snr(method, snr_db):
    keys = UNCODED | {"world": None, "snr_db": snr_db, "scheme.method": method}
    scenario = Scenario.load("two-way-relay", keys)
    expected = end_to_end(method, 10 ** (snr_db / 10), 10 ** (snr_db / 10))
    assert_rate(counted(scenario), expected)
    assert scenario.scheme.theory()["exact"] == pytest.approx(expected, rel=1e-4)


def symbol_snr(metres, share_of_the_time):
    """At a mean power of 11 dBm, 900 MHz, an exponent of 3.5, a noise figure of 7 dB and 1e6 symbols/s."""
    watts = 10**1.1 * 1e-3 / share_of_the_time * (299_792_458 / 9e8 / (4 * math.pi)) ** 2 * metres**-3.5
    return watts / 1e6 / (1.380649e-23 * 290 * 10**0.7)


@pytest.mark.parametrize(
    ("method", "ends_share", "relays_share"),
    [("pnc", 1 / 2, 1 / 2), ("digital", 1 / 3, 1 / 3), ("routing", 1 / 4, 2 / 4)],
)
def test_on_the_line_each_node_puts_its_mean_power_into_its_own_slots(method, ends_share, relays_share):
    scenario = Scenario.load("two-way-relay", UNCODED | {"scheme.method": method})
    expected = end_to_end(method, symbol_snr(300, ends_share), symbol_snr(300, relays_share))
    assert_rate(counted(scenario), expected)


def test_the_relay_weighs_ends_at_unequal_distances(tmp_path):
    positions = write_positions(tmp_path, "user,-250,0", "relay,0,0", "user,350,0")
    counts = counted(Scenario.load("two-way-relay", UNCODED | {"world.positions": positions}))
    near, far = symbol_snr(250, 1 / 2), symbol_snr(350, 1 / 2)
    up = best_guess_of_the_sum(near, math.sqrt(far / near))
    expected = np.array([odd(up, hop(far)), odd(up, hop(near))]) * counts.flow_bits
    assert np.all(abs(counts.flow_errors - expected) < 4 * np.sqrt(expected))


@pytest.mark.parametrize("method", SLOTS)
def test_without_errors_the_goodput_is_two_blocks_in_the_methods_slots(method):
    keys = {"scheme.method": method, "world.tx_power_dbm": 25, "batch_trials": 20}
    result = run(Scenario.load("two-way-relay", keys), bits=1, placement="inline")
    assert (result.bit_errors, result.figures["slots"]) == (0, SLOTS[method])
    # A slot is 400 real symbols, and so 200 complex ones.
    assert result.spectral_efficiency == pytest.approx(2 * 300 / (200 * SLOTS[method]))


def test_there_are_two_ends():
    with pytest.raises(InputError, match="users must be at most 2"):
        build(Scenario.load("two-way-relay", {"users": 3}))
