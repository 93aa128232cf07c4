"""Interferers against uncoded BPSK, and their power in every waveform."""

import math

import numpy as np
import pytest
from scipy import integrate

from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator import Scenario
from cochannel.orchestrator.scenario import build
from support.surroundings import BAND_HZ, assert_rate, counted, link, q, write_recording

EBN0_DB = 7.0
EBN0 = 10 ** (EBN0_DB / 10)
PHASES = np.linspace(0, 2 * np.pi, 720, endpoint=False)


def jammed(interferer, **settings):
    return counted(link({"ebn0_db": EBN0_DB, "interferers": [interferer], **settings}))


def in_noise(inr):
    return q(math.sqrt(2 * EBN0 / (1 + inr)))


def under_a_carrier(inr):
    """A carrier of random phase moves each decision by its projection."""
    return q(math.sqrt(2 * EBN0) + math.sqrt(2 * inr) * np.cos(PHASES)).mean()


@pytest.mark.parametrize("inr_db", [-3, 3, 10])
@pytest.mark.parametrize("air", [{}, {"scheme.waveform": "ofdm"}])
def test_noise_adds_to_the_noise(inr_db, air):
    assert_rate(jammed({"kind": "noise", "inr_db": inr_db}, **air), in_noise(10 ** (inr_db / 10)))


def test_two_interferers_add_their_powers():
    both = [{"kind": "noise", "inr_db": 0}] * 2
    assert_rate(counted(link({"ebn0_db": EBN0_DB, "interferers": both})), in_noise(2))


@pytest.mark.parametrize(
    ("width", "offset", "share"),
    [(4, 0, 0.25), (10, 2, 0.1), (1, 0.5, 0.5), (2, -1.25, 0.125), (0.1, 0.2, 1)],
)
def test_wide_noise_hurts_by_its_share_of_the_band(width, offset, share):
    noise = {"kind": "noise", "inr_db": 10, "bandwidth_hz": width * BAND_HZ, "offset_hz": offset * BAND_HZ}
    assert_rate(jammed(noise), in_noise(10 * share))


OTHER_LINK = {"scenario": "ldpc-link", "settings": {"scheme.code": "none"}}


@pytest.mark.parametrize(
    "signal", [*({"kind": kind} for kind in ("noise", "tone", "pulse", "sweep")), OTHER_LINK]
)
@pytest.mark.parametrize("offset", [1.01, -3])
def test_outside_the_band_nothing_happens(signal, offset):
    off = jammed(signal | {"inr_db": -math.inf}, batch_trials=200)
    assert off.bits.errors > 0
    assert jammed(signal | {"inr_db": 60, "offset_hz": offset * BAND_HZ}, batch_trials=200) == off


def test_a_tone_and_a_sweep_have_a_constant_envelope():
    assert_rate(jammed({"kind": "tone", "inr_db": 5, "offset_hz": 12_345}), under_a_carrier(10**0.5))
    assert_rate(jammed({"kind": "sweep", "inr_db": 5}), under_a_carrier(10**0.5))
    wide = {"kind": "sweep", "inr_db": 5, "bandwidth_hz": 4 * BAND_HZ}
    assert_rate(jammed(wide), 0.25 * under_a_carrier(10**0.5) + 0.75 * in_noise(0))


def test_pulses_hit_their_share_of_the_time_that_much_harder():
    pulses = {"kind": "pulse", "inr_db": 3, "duty_cycle": 0.2, "period_us": 300}
    assert_rate(jammed(pulses), 0.2 * in_noise(10**0.3 / 0.2) + 0.8 * in_noise(0))


def test_a_jammers_link_fades_as_the_users_does():
    def rayleigh(jammer_gain):
        ratio = EBN0 / (1 + 10 * jammer_gain)
        return math.exp(-jammer_gain) * (1 - math.sqrt(ratio / (1 + ratio))) / 2

    air = {
        "channel.fading": "rayleigh",
        "scheme.estimator": "perfect",
        "scheme.length": 8,
        "batch_trials": 40_000,
    }
    assert_rate(jammed({"kind": "noise", "inr_db": 10}, **air), integrate.quad(rayleigh, 0, 50)[0])


def test_two_antennas_hear_one_noise_jammer_with_phases_of_their_own():
    expected = q(np.sqrt(4 * EBN0 / (1 + 10 * (1 + np.cos(PHASES))))).mean()
    assert_rate(jammed({"kind": "noise", "inr_db": 10}, **{"scheme.antennas": 2}), expected)


def test_another_link_at_the_same_rate_interferes_with_its_real_symbols():
    assert_rate(jammed(OTHER_LINK | {"inr_db": 5}), under_a_carrier(10**0.5))
    # Left to its own SNR, it arrives at Eb/N0 = 2 dB, which is 5 dB over the noise in the band.
    own = {"scenario": "ldpc-link", "settings": {"scheme.code": "none", "ebn0_db": 5 - 10 * math.log10(2)}}
    assert_rate(jammed(own), under_a_carrier(10**0.5))


@pytest.mark.parametrize("rate", [2e6, 2.048e6, 3e5])
def test_a_recording_at_another_rate_is_the_signal_that_was_recorded(tmp_path, rate):
    tone = np.exp(2j * np.pi * 60e3 * np.arange(round(rate / 100)) / rate).astype(np.complex64)
    recording = {"recording": str(write_recording(tmp_path / "tone", 7 * tone, rate)), "inr_db": 5}
    assert_rate(jammed(recording), under_a_carrier(10**0.5))
    # On FH-MFSK's tones it lies where a tone of that frequency lies.
    hopping = {"users": 1, "snr_db": 0, "scheme": {"bits_per_word": 5, "chips": 5, "user_rate": 1e4}}
    for interferer in (recording | {"offset_hz": -2e4}, {"kind": "tone", "offset_hz": 4e4}):
        keys = hopping | {"batch_trials": 50, "interferers": [interferer | {"inr_db": 20}]}
        energy = heard(Scenario.load("fh-mfsk", keys))["energy"].mean(axis=(0, 1, 2))
        assert energy[16 + 4] == pytest.approx(32 * 100, rel=0.01)
        assert np.delete(energy, 20).max() < 1.5


def test_recorded_noise_hurts_by_its_share_of_the_band(tmp_path):
    noise = np.random.default_rng(1).normal(0, 3000, 2**20).astype("<i2")
    recording = {"recording": str(write_recording(tmp_path / "noise", noise, 4 * BAND_HZ, "ci16_le"))}
    assert_rate(jammed(recording | {"inr_db": 10}), in_noise(2.5))
    away = recording | {"inr_db": 60, "offset_hz": 2.6 * BAND_HZ}
    assert jammed(away) == jammed(away | {"inr_db": -math.inf})


def heard(scenario):
    return build(scenario).trace(Batch(0))[0].heard[0, "base_stations"]


@pytest.mark.parametrize(
    ("other", "settings", "band_hz"),
    [
        ("fh-mfsk", {"users": 20, "scheme.user_rate": 3200}, 512 * 11 * 3200 / 9),
        ("csdma-uplink", {"users": 20, "channel.fading": "none", "channel.paths": 1}, None),
        ("ffma-tdma", {"users": 30, "activity": 0.5, "channel.fading": "rayleigh"}, 5e5),
        ("idma", {"users": 4, "channel.user_gain_db": [0, 3, 6, 9], "scheme.prefix_us": 20}, 5e5),
    ],
)
def test_a_scenario_arrives_with_its_whole_power_in_a_band_that_holds_it(other, settings, band_hz):
    interferer = {"scenario": other, "settings": settings, "inr_db": 30}
    rate = 8e6 if band_hz is None else 4 * band_hz
    trials = round(0.1 * rate / 200)
    keys = {"ebn0_db": 0, "symbol_rate": rate, "batch_trials": trials, "interferers": [interferer]}
    samples = heard(link(keys))["samples"]
    assert (abs(samples) ** 2).mean() == pytest.approx(1000 + 1 + 2, rel=0.06)


def test_a_wide_scenario_hurts_by_its_share_of_the_band():
    """FH-MFSK's 345 users fill 20 MHz evenly, and their sum is close to Gaussian."""
    keys = {"symbol_rate": 4e6, "batch_trials": 1000}
    assert_rate(jammed({"scenario": "fh-mfsk", "inr_db": 13}, **keys), in_noise(10**1.3 * 2e6 / 20.025e6))


def test_chips_get_the_stated_inr():
    def power(inr_db):
        keys = {"users": 1, "ebn0_db": -20, "interferers": [{"kind": "tone", "inr_db": inr_db}]}
        return np.square(
            heard(Scenario.load("csdma-uplink", keys | {"channel.fading": "none", "channel.paths": 1}))[
                "chips"
            ]
        ).mean()

    assert power(10) / power(-math.inf) == pytest.approx(11, rel=0.02)


def test_receivers_are_told_the_mean_power_in_their_band():
    noise = {"kind": "noise", "inr_db": 10, "bandwidth_hz": 2 * BAND_HZ}
    told = heard(link({"ebn0_db": 0, "batch_trials": 2, "interferers": [noise]}))["noise"]
    assert told == pytest.approx(np.full((1, 2), 6.0))
