"""CsDMA and DS-CDMA on the baseband medium: held fading, named profiles, unequal users and offsets."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import ncx2, norm

from cochannel.channel.baseband import BasebandMedium
from cochannel.channel.multipath import MultipathMedium
from cochannel.channel.profiles import NAMED_PROFILES
from support.csdma import measure, traced

UPLINK = "csdma-uplink"
DOWNLINK = "csdma-downlink"
BASELINE = "ds-cdma-uplink"
EVEN = {DOWNLINK: {"scheme.other_slots_db": 0}}
CHIP_US = 1 / 0.9975


def quiet(name, keys):
    """Three users without noise, for two blocks."""
    return measure(name, {"users": 3, "ebn0_db": math.inf, "batch_trials": 2, **EVEN.get(name, {}), **keys})


@pytest.mark.parametrize(
    ("name", "keys", "bits"),
    [
        (UPLINK, {"ebn0_db": 2.5}, 3e5),
        (DOWNLINK, {"ebn0_db": 5, "users": 12, "scheme.measured_users": 12}, 1e5),
        (BASELINE, {"ebn0_db": 1.5, "users": 8}, 1e5),
        ("csdma-cellular", {"ebn0_db": 3, "cells": 7, "users": 12}, 1.5e5),
    ],
)
def test_the_baseband_medium_agrees_with_the_multipath_medium(name, keys, bits):
    forced = keys | {"channel.user_gain_db": 0}
    for settings, medium in [(keys, MultipathMedium), (forced, BasebandMedium)]:
        assert isinstance(traced(name, settings | {"batch_trials": 1})[0].network.slots[0].medium, medium)
    first = measure(name, keys, bits)
    second = measure(name, forced, bits)
    assert first.blocks == second.blocks
    assert min(first.block_errors, second.block_errors) > 100
    assert abs(first.block_errors - second.block_errors) < 3 * math.sqrt(
        first.block_errors + second.block_errors
    )


@pytest.mark.parametrize(("fading", "k_factor"), [("rayleigh", 0), ("rician", 4)])
def test_an_uncoded_cell_under_held_fading_is_one_user_in_theory(fading, k_factor):
    ebn0 = 10**0.6 * 512 / 532
    power = ncx2(2, 2 * k_factor + 1e-9, scale=1 / (2 * (1 + k_factor)))
    expected = quad(lambda gain: power.pdf(gain) * norm.sf(math.sqrt(2 * ebn0 * gain)), 0, 30)[0]
    channel = {"paths": 1, "fading": fading, "k_factor_db": 10 * math.log10(4)}
    scheme = {"coded": False, "estimator": "perfect", "antennas": 1, "interleaver_depth": 1}
    result = measure(UPLINK, {"ebn0_db": 6, "channel": channel, "scheme": scheme}, 4e5)
    low, high = result.counts.bits.interval(0.999)
    assert low < expected < high
    assert list(result.theory.values()) == ([] if k_factor else [pytest.approx(expected)])


def test_each_user_has_the_error_rate_of_its_own_gain():
    gains_db = np.array([10, 0, -3])
    channel = {"paths": 1, "fading": "none", "user_gain_db": gains_db}
    scheme = {"coded": False, "estimator": "perfect", "antennas": 1}
    counts = measure(UPLINK, {"users": 3, "ebn0_db": 3, "channel": channel, "scheme": scheme}, 6e4).counts
    expected = counts.flow_bits * norm.sf(np.sqrt(2 * 512 / 532 * 10 ** ((3 + gains_db) / 10)))
    assert (abs(counts.flow_errors - expected) < 4 * np.sqrt(expected) + 0.5).all()


@pytest.mark.parametrize("name", [UPLINK, DOWNLINK, BASELINE])
def test_a_smoother_allows_for_a_known_gain(name):
    """Noise and gain 30 dB down are the same link. Both runs draw the same fading and noise."""
    keys = {"users": 3, "batch_trials": 12, "scheme.estimator": "wiener", **EVEN.get(name, {})}
    level = measure(name, keys | {"ebn0_db": 0, "channel.user_gain_db": 0})
    down_db = 20 * math.log10(32)  # a power of two leaves the equaliser's rounding as it is
    lowered = measure(name, keys | {"ebn0_db": down_db, "channel.user_gain_db": -down_db})
    assert level.bit_errors > 20
    assert lowered.bit_errors == pytest.approx(level.bit_errors, rel=0.01)


@pytest.mark.parametrize("profile", NAMED_PROFILES)
@pytest.mark.parametrize("name", [UPLINK, DOWNLINK, BASELINE])
def test_every_named_profile_is_received(name, profile):
    assert quiet(name, {"channel.profile": profile, "scheme.antennas": 2}).bit_errors == 0


@pytest.mark.parametrize("estimator", ["ls", "mmse", "wiener", "perfect"])
@pytest.mark.parametrize("name", [UPLINK, DOWNLINK, BASELINE])
def test_a_receiver_finds_users_who_are_early_or_late(name, estimator):
    keys = {"channel.paths": 1, "channel.timing_offset_us": [-2.3, 0.4, 1.6], "scheme.estimator": estimator}
    assert quiet(name, keys | {"scheme.antennas": 2}).bit_errors == 0


def test_whole_chips_of_delay_inside_the_prefix_and_the_guard_cost_a_full_cell_nothing():
    delays = (np.arange(51) % 4 * CHIP_US).tolist()
    channel = {"paths": 1, "fading": "none", "timing_offset_us": delays}
    scheme = {"coded": False, "estimator": "perfect", "antennas": 1}
    bits = measure(UPLINK, {"ebn0_db": 4, "channel": channel, "scheme": scheme}).counts.bits
    low, high = bits.interval(0.999)
    assert low < norm.sf(math.sqrt(2 * 512 / 532 * 10**0.4)) < high


@pytest.mark.parametrize("name", [UPLINK, DOWNLINK, BASELINE])
def test_each_bursts_pilot_follows_a_small_carrier_offset_but_not_one_of_a_turn_a_burst(name):
    assert quiet(name, {"channel.carrier_offset_hz": [60, -60, 30]}).bit_errors == 0
    assert quiet(name, {"channel.carrier_offset_hz": [1950, -1950, 1950]}).ber > 0.2


@pytest.mark.parametrize("name", [UPLINK, DOWNLINK, BASELINE])
def test_activity_is_voice_activity_and_pilots_are_ls(name):
    keys = {"users": 6, "ebn0_db": 0, "batch_trials": 3}
    released = measure(name, keys | {"scheme.voice_activity": 0.5})
    assert released.bit_errors > 0
    assert measure(name, keys | {"activity": 0.5, "scheme.estimator": "pilots"}).counts == released.counts
