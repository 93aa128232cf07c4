import math

import numpy as np
import pytest
from scipy import special, stats

from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator import Scenario
from cochannel.orchestrator.scenario import build

UNCODED = {"scheme.code": "none", "scheme.length": 24, "scheme.estimator": "perfect", "batch_trials": 40_000}


def measure(settings, group_size=None):
    scenario = Scenario.load("ldpc-link", settings)
    return build(scenario).run(Batch(0), group_size).counts, scenario.scheme


def spread(ratio):
    """The standard error of a rate, from its 95 % interval."""
    low, high = ratio.interval()
    return (high - low) / 4


def rayleigh_bpsk(snr, antennas):
    """Maximal-ratio combining, as in Proakis, "Digital Communications"."""
    mu = math.sqrt(snr / (1 + snr))
    terms = [math.comb(antennas - 1 + i, i) * ((1 + mu) / 2) ** i for i in range(antennas)]
    return ((1 - mu) / 2) ** antennas * sum(terms)


def rician_bpsk(snr, antennas, k_factor):
    """The combined power is a non-central chi-square variable."""
    power = stats.ncx2(2 * antennas, 2 * antennas * k_factor, scale=1 / (2 * (1 + k_factor)))
    return power.expect(lambda value: special.erfc(np.sqrt(snr * value)) / 2)


@pytest.mark.parametrize(("antennas", "ebn0_db"), [(1, 8), (2, 3), (4, -1)])
@pytest.mark.parametrize("fading", ["rayleigh", "rician"])
def test_bpsk_under_fading_meets_its_closed_form(fading, antennas, ebn0_db):
    snr = 10 ** (ebn0_db / 10)
    settings = {"channel.fading": fading, "scheme.antennas": antennas, "ebn0_db": ebn0_db}
    expected = rayleigh_bpsk(snr, antennas)
    if fading == "rician":
        settings["channel.k_factor_db"] = 5
        expected = rician_bpsk(snr, antennas, 10**0.5)
    counts, scheme = measure(UNCODED | settings)
    assert counts.bits.rate == pytest.approx(expected, abs=3.5 * spread(counts.bits))
    assert scheme.theory() == {"uncoded BPSK, known gains": pytest.approx(expected, rel=1e-5)}


@pytest.mark.parametrize("antennas", [1, 2])
def test_16qam_under_rayleigh_fading_meets_its_closed_form(antennas):
    terms = [rayleigh_bpsk(0.4 * 10**1.2 * distance**2, antennas) for distance in (1, 3, 5)]
    expected = (3 * terms[0] + 2 * terms[1] - terms[2]) / 4
    settings = {"channel.fading": "rayleigh", "scheme.antennas": antennas, "scheme.modulation": "16qam"}
    counts, scheme = measure(UNCODED | settings | {"ebn0_db": 12})
    assert counts.bits.rate == pytest.approx(expected, abs=3.5 * spread(counts.bits))
    assert list(scheme.theory().values()) == [pytest.approx(expected, rel=1e-5)]


@pytest.mark.parametrize(("modulation", "ebn0_db"), [("bpsk", 2.5), ("16qam", 6), ("64qam", 10)])
def test_the_plain_and_the_baseband_medium_agree(modulation, ebn0_db):
    settings = {"scheme.modulation": modulation, "scheme.iterations": 10, "batch_trials": 4000}
    plain, _ = measure(settings | {"ebn0_db": ebn0_db})
    baseband, scheme = measure(settings | {"ebn0_db": ebn0_db + 7, "channel.user_gain_db": -7})
    assert type(scheme.network().slots[0].medium).__name__ == "BasebandMedium"
    assert 0.1 < plain.blocks.rate < 0.9
    assert baseband.blocks.rate == pytest.approx(plain.blocks.rate, abs=5 * spread(plain.blocks))
    assert baseband.hertz_seconds == pytest.approx(plain.hertz_seconds)


@pytest.mark.parametrize("estimator", ["perfect", "pilots"])
@pytest.mark.parametrize("modulation", ["bpsk", "64qam"])
@pytest.mark.parametrize(
    "air",
    [
        {"channel.fading": "rayleigh"},
        {"channel.fading": "clarke", "channel.doppler_hz": 200},
        {"channel.profile": "tdl-c300", "symbol_rate": 5e6},
    ],
)
def test_errors_keep_falling_with_the_snr(air, modulation, estimator):
    settings = air | {"scheme.modulation": modulation, "scheme.estimator": estimator, "batch_trials": 300}
    low, high = (measure(settings | {"ebn0_db": ebn0_db})[0].bits.rate for ebn0_db in (8, 40))
    assert high < 1e-3 < low


def test_blocks_that_were_never_sent_are_neither_iterations_nor_undetected_errors():
    settings = {"ebn0_db": 30, "batch_trials": 400}
    counts, scheme = measure(settings | {"activity": 0.25})
    assert scheme.figures(counts)["mean_iterations"] == 1
    counts, scheme = measure(settings | {"channel.fading": "rayleigh", "channel.power_control": "inversion"})
    assert counts.blocks.errors > 0
    assert scheme.figures(counts)["undetected_block_errors"] == 0


def test_counts_do_not_depend_on_how_nodes_are_grouped():
    air = {"cells": 7, "channel.fading": "rayleigh", "scheme.antennas": 2, "scheme.modulation": "16qam"}
    together, apart = (measure(air | {"ebn0_db": 8, "batch_trials": 20}, size)[0] for size in (None, 1))
    assert together.bits == apart.bits
    assert together.counters == apart.counters
    assert 0 < together.blocks.errors < together.blocks.units == 140
