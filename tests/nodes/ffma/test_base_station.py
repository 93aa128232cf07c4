"""FFMA in every air, through the frames and the channel."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure

from cochannel.nodes.ffma.settings import FfmaSettings
from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator import InputError, Scenario
from cochannel.orchestrator.scenario import build
from support.ffma import SMALL_CCMA, every_pairing, measure, scenario

RAYLEIGH = {"channel.fading": "rayleigh"}
INVERSION = {"channel.power_control": "inversion"}
#: The baseband medium, with nothing in it that white noise lacks.
BASEBAND = {"channel.user_gain_db": 0}


def named(keys):
    return "-".join(map(str, keys.values()))


def bpsk_under_rayleigh(ebn0_db, antennas):
    """Maximal-ratio combining: Proakis, Digital Communications, on diversity for fading channels."""
    snr = 10 ** (ebn0_db / 10)
    wrong = (1 - math.sqrt(snr / (1 + snr))) / 2
    terms = [math.comb(antennas - 1 + index, index) * (1 - wrong) ** index for index in range(antennas)]
    return wrong**antennas * sum(terms)


@pytest.mark.parametrize(
    ("air", "antennas", "ebn0_db"), [(RAYLEIGH, 1, 10), (RAYLEIGH, 2, 4), (RAYLEIGH, 4, 0)]
)
def test_uncoded_tdma_meets_the_closed_form_under_rayleigh_fading(air, antennas, ebn0_db):
    case = scenario(12, ebn0_db, 2000, air, code="none", antennas=antennas, estimator="perfect")
    low, high = measure(case, 1).bits.interval(0.999)
    assert low < bpsk_under_rayleigh(ebn0_db, antennas) < high


def test_each_user_meets_the_closed_form_of_its_own_gain():
    counts = measure(scenario(3, 2, 5000, {"channel.user_gain_db": [-6, 0, -3]}, code="none"), 1)
    expected = np.array([math.erfc(10 ** ((2 + gain_db) / 20)) / 2 for gain_db in (-6, 0, -3)])
    assert counts.flow_errors / counts.flow_bits == pytest.approx(expected, rel=4 / math.sqrt(1800))


@pytest.mark.parametrize("estimator", ["perfect", "pilots"])
@pytest.mark.parametrize(
    "keys", [{}, SMALL_CCMA | {"block_rows": 70}, {"mode": "cdma"}, {"mode": "noma"}], ids=named
)
def test_a_dozen_coded_users_keep_falling_under_rayleigh_fading(keys, estimator):
    """One fade lasts the frame, so the rate falls tenfold for each 10 dB."""
    keys = keys | {"estimator": estimator}
    low, middle, high = (
        measure(scenario(12, ebn0_db, frames, RAYLEIGH, **keys), 1).bits
        for ebn0_db, frames in [(12, 200), (22, 1000), (32, 4000)]
    )
    assert low.rate > 4 * middle.rate > 16 * high.rate
    assert high.interval()[1] < 1e-3


@pytest.mark.parametrize("name", ["ffma-uncoded", "ffma-tdma", "ffma-noma", "ffma-cdma", "ffma-ccma"])
def test_every_built_in_scenario_needs_only_the_fading_key(name):
    rates = [
        measure(Scenario.load(name, RAYLEIGH | {"ebn0_db": ebn0_db}), 1).bits.rate for ebn0_db in (5, 40)
    ]
    assert rates[0] > 0.02
    assert rates[1] < 1e-3


@pytest.mark.parametrize(
    ("users", "ebn0_db", "keys"),
    [
        (12, 2, {}),
        (12, 7, {"power": "none", "bits": 25}),
        (12, 2, {"mode": "cdma"}),
        (30, 5, {"mode": "noma"}),
        (9, 1, {"power": "mbip", **SMALL_CCMA}),
        (6, 5, {"mode": "noma", "code": "none"}),
        (3, 4, {"detector": "mpa", "bits": 100}),
        (3, 5, {"mode": "noma", "detector": "mpa", "bits": 100}),
        (4, 9, {"mode": "cdma", "code": "none", "detector": "finite-field"}),
        (6, 2, {"detector": "mpa-bmd", **SMALL_CCMA}),
    ],
)
def test_the_baseband_medium_agrees_with_the_adder_channel(users, ebn0_db, keys):
    adder, baseband = (measure(scenario(users, ebn0_db, 600, air, **keys), 1).bits for air in ({}, BASEBAND))
    assert adder.errors > 200
    assert adder.interval(0.99)[0] < baseband.interval(0.99)[1]
    assert baseband.interval(0.99)[0] < adder.interval(0.99)[1]


@pytest.mark.parametrize("keys", list(every_pairing()), ids=named)
def test_every_pairing_is_clean_without_noise_under_fading_and_activity(keys):
    air = RAYLEIGH | {"activity": 0.7, "scheme.estimator": "perfect"}
    if not FfmaSettings(**keys).takes_gains:
        with pytest.raises(InputError, match="channel.fading is rayleigh, but .* equal gains.*inversion"):
            build(scenario(14, 6, 9, air, **keys))
        air |= INVERSION
    counts = measure(scenario(14, math.inf, 9, air, **keys), 1)
    has_floor = (keys["mode"], keys["detector"]) == ("noma", "complex")
    assert (counts.blocks.errors > counts.counters.get("failures", 0)) == has_floor


@pytest.mark.parametrize(
    "keys", [{}, SMALL_CCMA, {"mode": "cdma", "block_length": 16}, {"mode": "noma"}], ids=named
)
@pytest.mark.parametrize(
    "air",
    [
        {"channel.fading": "rician", "scheme.antennas": 2},
        {"channel.fading": "clarke", "channel.doppler_hz": 200},
        {"channel.profile": "vehicular-b"},
        {"channel.user_gain_db": [0, -10, 10, 0, 5, -5]},
        {"channel.timing_offset_us": 0.1, "channel.carrier_offset_hz": 20},
        {"cells": 7, "activity": 0.5, "scheme.antennas": 4, **RAYLEIGH},
    ],
    ids=named,
)
def test_every_mode_copes_with_every_air_however_its_nodes_are_grouped(keys, air):
    job = build(scenario(6, 30, 30, air, **keys))
    counts = job.run(Batch(0)).counts
    assert counts.bits.rate < 0.01
    assert counts == job.run(Batch(0), group_size=4).counts
    assert measure(scenario(6, -math.inf, 30, air, **keys), 1).bits.rate == pytest.approx(0.5, abs=0.06)


def test_message_passing_gains_from_knowing_who_is_absent():
    """With fewer senders in the sum, its symbols are easier to tell apart."""
    keys = {"detector": "mpa", "bits": 50, "power": "none"}
    everyone, few = (
        measure(scenario(6, 9, 300, BASEBAND | {"activity": share}, **keys), 1) for share in (1, 0.3)
    )
    assert 2 * few.bits.rate < everyone.bits.rate


def test_inversion_loses_the_blocks_in_deep_fades_and_no_others():
    air = RAYLEIGH | INVERSION | {"channel.inversion_limit_db": -10, "scheme.estimator": "perfect"}
    low, high = measure(scenario(12, 30, 500, air, detector="mpa"), 1).blocks.interval(0.999)
    assert low < 1 - math.exp(-0.1) < high


def test_the_refusal_names_the_key_that_makes_gains_unequal():
    with pytest.raises(InputError, match="channel.user_gain_db is a list, but the detector mpa needs"):
        build(scenario(2, 6, air={"channel.user_gain_db": [0, 3], "channel.fading": "none"}, detector="mpa"))


def test_the_picture_shows_the_sum_that_the_known_gains_give():
    case = scenario(3, 80, 2, RAYLEIGH | {"scheme.antennas": 2})
    axes = Figure().subplots()
    case.scheme.pictures(build(case).trace(Batch(0))[0])[0].draw(axes)
    assert axes.lines[0].get_ydata() == pytest.approx(axes.lines[1].get_ydata(), abs=0.02)
    assert not case.scheme.theory()
