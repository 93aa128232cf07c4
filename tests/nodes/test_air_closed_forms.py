"""Uncoded BPSK through the baseband medium, against textbook error rates.

The fading formulas are those of Simon and Alouini, "Digital Communication over Fading Channels".
"""

import itertools
import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import exp1
from scipy.stats import norm

from support.bpsk import counted, scheme_of

PERFECT = {"scheme.estimator": "perfect"}
RAYLEIGH = {"channel.fading": "rayleigh"}
INVERSION = {"channel.power_control": "inversion"}


def ratio(decibels):
    return 10 ** (decibels / 10)


def white(ebn0):
    return norm.sf(np.sqrt(2 * ebn0))


def faded(ebn0, antennas=1, k_factor=0.0):
    """Craig's integral over the moment generating function of a Rician branch, with ideal combining."""

    def integrand(angle):
        load = ebn0 / math.sin(angle) ** 2
        branch = (1 + k_factor) / (1 + k_factor + load) * math.exp(-k_factor * load / (1 + k_factor + load))
        return branch**antennas

    return quad(integrand, 0, math.pi / 2)[0] / math.pi


def assert_rate(counts, expected):
    """Within twice the 95 % interval, which must itself be narrow enough to tell half a decibel."""
    low, high = counts.bits.interval()
    assert high - low < 0.1 * expected
    assert abs(counts.bits.rate - expected) < high - low


def many(settings):
    return counted({"bits": 20, "batch_trials": 40_000} | settings)


@pytest.mark.parametrize("antennas", [1, 2, 4])
@pytest.mark.parametrize("k_factor_db", [None, 6])
def test_bpsk_under_rayleigh_and_rician_fading(antennas, k_factor_db):
    ebn0_db = {1: 5, 2: 0, 4: -3}[antennas]
    fading = {"channel.fading": "rician", "channel.k_factor_db": k_factor_db} if k_factor_db else RAYLEIGH
    counts = many({"ebn0_db": ebn0_db, "scheme.antennas": antennas} | fading | PERFECT)
    assert_rate(counts, faded(ratio(ebn0_db), antennas, ratio(k_factor_db) if k_factor_db else 0))


@pytest.mark.parametrize("quadrature", [False, True])
def test_the_baseband_medium_agrees_with_the_adder_channel(quadrature):
    counts = many({"ebn0_db": 3, "users": 2, "channel.user_gain_db": 0, "quadrature": quadrature})
    assert_rate(counts, white(ratio(3)))
    assert_rate(many({"ebn0_db": 3, "users": 2}), white(ratio(3)))


def test_antennas_without_fading_add_their_energy():
    assert_rate(many({"ebn0_db": -2, "scheme.antennas": 3}), white(3 * ratio(-2)))


@pytest.mark.parametrize(("fading", "formula"), [({}, white), (RAYLEIGH | PERFECT, faded)])
def test_unequal_users(fading, formula):
    gains_db = [0, -6, 2]
    counts = many({"users": 3, "ebn0_db": 2, "channel.user_gain_db": gains_db} | fading)
    expected = [formula(ratio(2 + gain_db)) for gain_db in gains_db]
    assert counts.flow_errors / counts.flow_bits == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize("medium", [{}, {"channel.user_gain_db": 0}, PERFECT | {"scheme.waveform": "ofdm"}])
def test_near_far_is_log_normal_with_the_stated_spread(medium):
    counts = many({"ebn0_db": 6, "channel.gain_error_db": 4} | medium)
    assert_rate(counts, quad(lambda db: norm.pdf(db, scale=4) * white(ratio(6 + db)), -30, 30)[0])


def test_clarke_fading_has_rayleighs_error_rate():
    clarke = {"channel.fading": "clarke", "channel.doppler_hz": 20_000}
    assert_rate(many({"ebn0_db": 8} | clarke | PERFECT), faded(ratio(8)))


@pytest.mark.parametrize(("profile", "prefix"), [("tdl-c300", 2), ("vehicular-b", 10)])
def test_ofdm_makes_echoes_flat_and_pays_for_its_prefix(profile, prefix):
    settings = {"ebn0_db": 6, "bits": 80, "batch_trials": 20_000, "channel.profile": profile}
    counts = counted(settings | PERFECT)
    assert_rate(counts, faded(ratio(6) * 40 / (40 + prefix)))
    assert counts.air_seconds == pytest.approx(20_000 * (40 + prefix) / 500_000)


@pytest.mark.parametrize("pilot_energy", [0.05, 0.5])
def test_pilots_cost_their_energy_their_error_and_their_time(pilot_energy):
    counts = many({"users": 2, "ebn0_db": 10, "scheme.pilot_energy": pilot_energy} | RAYLEIGH)
    ebn0 = ratio(10) / (1 + pilot_energy)
    error = 1 / (1 + 20 * pilot_energy * ebn0)
    # Given the estimate, its error is Gaussian noise on both of the bits that share a sample.
    assert_rate(counts, faded((1 - error) / (1 / ebn0 + 2 * error)))
    assert counts.air_seconds == pytest.approx(40_000 * (20 + 2) / 500_000)


def test_inversion_loses_deep_fades_and_pays_for_the_others():
    limit = ratio(-13)
    settings = {"ebn0_db": 7, "channel.inversion_limit_db": -13} | RAYLEIGH | INVERSION | PERFECT
    counts = many(settings)
    silent = 1 - math.exp(-limit)
    assert_rate(counts, silent / 2 + (1 - silent) * white(ratio(7) / exp1(limit)))
    assert counts.counters["failures"] / counts.blocks.units == pytest.approx(silent, rel=0.08)
    spent_db = scheme_of(settings).figures(counts)["energy_overhead_db"]
    assert spent_db == pytest.approx(10 * math.log10(exp1(limit)), abs=0.1)


def test_inversion_charges_what_weak_users_spend():
    counts = many({"users": 2, "ebn0_db": 7, "channel.user_gain_db": [0, -6]} | INVERSION)
    assert_rate(counts, white(ratio(7) / ((1 + ratio(6)) / 2)))


@pytest.mark.parametrize("air", [{"channel.profile": "vehicular-b"}, {"channel.gain_error_db": 3}])
def test_inversion_with_pilots_is_charged_what_it_spends(air):
    settings = {"users": 2, "bits": 20, "ebn0_db": 5, "channel.inversion_limit_db": -15}
    settings |= RAYLEIGH | INVERSION | air
    spent_db = scheme_of(settings).figures(many(settings))["energy_overhead_db"]
    assert spent_db == pytest.approx(10 * math.log10(scheme_of(settings).own_radio().charge), abs=0.1)


def test_a_carrier_offset_turns_a_single_carrier():
    counts = many({"ebn0_db": 6, "channel.carrier_offset_hz": [10_000]})
    angles = 2 * np.pi * 10_000 / 500_000 * (np.arange(10) - 4.5)
    sizes = np.concatenate([np.cos(angles) + np.sin(angles), np.cos(angles) - np.sin(angles)])
    assert_rate(counts, norm.sf(sizes * math.sqrt(2 * ratio(6))).mean())


@pytest.mark.parametrize("late_us", [0.6, -0.6])
def test_a_timing_offset_mixes_in_the_neighbour(late_us):
    counts = many({"ebn0_db": 8, "channel.timing_offset_us": [late_us]})
    inner = (white(ratio(8)) + white(ratio(8) * 0.4**2)) / 2
    assert_rate(counts, 0.9 * inner + 0.1 * white(ratio(8) * 0.7**2))


def test_a_spread_is_drawn_uniformly():
    counts = many({"ebn0_db": 8, "channel.timing_offset_us": 0.8})
    late = np.linspace(0, 0.4, 1001)
    inner = (white(ratio(8)) + white(ratio(8) * (1 - 2 * late) ** 2)) / 2
    assert_rate(counts, np.mean(0.9 * inner + 0.1 * white(ratio(8) * (1 - late) ** 2)))


def test_a_longer_prefix_absorbs_timing_offsets():
    late = {"bits": 80, "batch_trials": 10_000, "ebn0_db": 4, "channel.timing_offset_us": 3.9}
    assert_rate(counted(late | {"scheme.prefix_us": 8} | PERFECT), white(ratio(4) * 40 / 44))
    assert counted(late | {"scheme.prefix_us": 8, "ebn0_db": 30}).bits.errors == 0
    too_late = {"scheme.prefix_us": 8, "ebn0_db": 30, "channel.timing_offset_us": 12}
    assert counted(late | too_late).bits.rate > 0.01


def test_idle_users_are_silent_and_not_scored():
    counts = many({"users": 2, "ebn0_db": 2, "activity": 0.4})
    assert counts.blocks.units == pytest.approx(0.4 * 80_000, rel=0.02)
    assert_rate(counts, white(ratio(2)))


@pytest.mark.parametrize(
    "air",
    [
        RAYLEIGH,
        {"channel.profile": "pedestrian-b"},
        {"channel.profile": "vehicular-b", "channel.fading": "rician"},
        {"channel.fading": "clarke", "channel.doppler_hz": 200},
    ],
)
def test_pilots_leave_no_floor(air):
    rates = [
        counted({"users": 12, "bits": 20, "batch_trials": 1000, "ebn0_db": db} | air) for db in (10, 20, 30)
    ]
    for before, after in itertools.pairwise(counts.bits.rate for counts in rates):
        assert after < before / 6


@pytest.mark.parametrize("air", [RAYLEIGH, {"channel.fading": "clarke"}, {"channel.profile": "tdl-c300"}])
def test_pilots_serve_hundreds_of_users(air):
    settings = {"users": 300, "bits": 4, "batch_trials": 16, "ebn0_db": 20} | air
    assert faded(ratio(20)) < counted(settings).bits.rate < faded(ratio(20 - 8))
