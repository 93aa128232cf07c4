"""The butterfly in every air, at the relays and at both ends."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure

from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator import InputError, Scenario
from cochannel.orchestrator.scenario import build

RAYLEIGH = {"channel.fading": "rayleigh"}
PERFECT = {"scheme.estimator": "perfect"}
CODED = {"scheme.code": "ldpc"}
SYSTEMS = [
    {},
    {"scheme.pairs": "prime"},
    {"users": 2},
    {"scheme.method": "digital"},
    {"scheme.method": "routing"},
    CODED,
    CODED | {"users": 2},
    CODED | {"scheme.method": "routing"},
]


def named(settings):
    return "-".join(map(str, settings.values()))


def scenario(settings, trials):
    return Scenario.load("ffma-butterfly", {"batch_trials": trials, **settings})


def measure(settings, trials):
    return build(scenario(settings, trials)).run(Batch(0)).counts


def assert_overlap(first, second):
    assert first.interval(0.99)[0] < second.interval(0.99)[1]
    assert second.interval(0.99)[0] < first.interval(0.99)[1]


@pytest.mark.parametrize("antennas", [1, 2])
def test_routing_meets_the_closed_form_under_rayleigh_fading(antennas):
    """BPSK with maximal-ratio combining on each hop: an own bit takes one hop, and the two others three."""
    wrong = (1 - math.sqrt(10**0.5 / (1 + 10**0.5))) / 2
    p = wrong if antennas == 1 else wrong**2 * (3 - 2 * wrong)
    settings = {
        "scheme.method": "routing",
        "snr_db": 5,
        "scheme.antennas": antennas,
        "scheme.packet_messages": 10,
    }
    low, high = measure(settings | RAYLEIGH | PERFECT, 5000).bits.interval(0.999)
    assert low < (p + 2 * (3 * p * (1 - p) ** 2 + p**3)) / 3 < high


@pytest.mark.parametrize("system", SYSTEMS, ids=named)
def test_the_baseband_medium_agrees_with_the_adder_channel(system):
    coded = "scheme.code" in system
    settings = system | {"snr_db": (6 if system == CODED else 1) if coded else 4}
    adder = measure(settings, 40 if coded else 20_000)
    baseband = measure(settings | {"channel.user_gain_db": 0}, 40 if coded else 100)
    assert adder.blocks.errors > 300
    assert_overlap(adder.bits, baseband.bits)
    assert adder.good_bits and adder.air_seconds == pytest.approx(baseband.air_seconds)


@pytest.mark.parametrize("estimator", ["perfect", "pilots"])
@pytest.mark.parametrize("system", SYSTEMS[:5], ids=named)
def test_errors_keep_falling_under_rayleigh_fading(system, estimator):
    settings = system | RAYLEIGH | {"scheme.estimator": estimator, "scheme.packet_messages": 10}
    low, middle, high = (measure(settings | {"snr_db": snr_db}, 4000).bits for snr_db in (15, 25, 40))
    assert low.rate > 4 * middle.rate > 40 * high.rate
    assert high.rate < 1e-3


@pytest.mark.parametrize("system", SYSTEMS, ids=named)
@pytest.mark.parametrize(
    "air",
    [
        {"channel.fading": "rician", "scheme.antennas": 2},
        {"channel.fading": "clarke", "channel.doppler_hz": 200},
        {"channel.profile": "vehicular-b"},
        {"channel.timing_offset_us": 0.02, "channel.carrier_offset_hz": 10},
    ],
    ids=named,
)
def test_every_method_copes_with_every_air_however_its_nodes_are_grouped(system, air):
    job = build(scenario(system | air | {"snr_db": 45}, 4))
    counts = job.run(Batch(0)).counts
    assert counts.bits.rate < 0.01
    assert counts == job.run(Batch(0), group_size=1).counts


def test_a_weak_source_is_weak_at_the_relay_and_at_its_own_destination():
    settings = {"scheme.method": "routing", "snr_db": 20, "channel.user_gain_db": [0, -20, 0]}
    counts = measure(settings, 100)
    rates = counts.flow_errors / counts.flow_bits
    assert rates == pytest.approx([0, math.erfc(1) / 2, 0], abs=0.007)


@pytest.mark.parametrize("system", [{}, CODED, {"scheme.method": "routing"}], ids=named)
def test_a_cut_link_carries_nothing_under_fading(system):
    job = build(scenario(system | RAYLEIGH | {"channel.cut": "relay", "snr_db": math.inf}, 10))
    trace, _ = job.trace(Batch(0))
    wrong = trace.decoded["destinations"].bits.reshape(3, *trace.payload.shape) != trace.payload
    assert wrong.mean(axis=(2, 3))[~np.eye(3, dtype=bool)] == pytest.approx(0.5, abs=0.05)


def test_pilots_are_charged_in_symbols():
    """A pilot is a complex sample: three for the sources, and one for each relay."""
    case = scenario(RAYLEIGH, 5)
    figures = case.scheme.figures(build(case).run(Batch(0)).counts)
    assert figures["symbols_per_message"] == pytest.approx(6 + 2 * 5 / 200)
    assert figures["energy_overhead_db"] > 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cells": 7}, "cells is 7, but"),
        ({"activity": 0.5}, "activity is 0.5, but"),
        ({"channel.power_control": "inversion"}, "channel.power_control is inversion, but"),
        ({"users": 10}, "at most 9"),
        (CODED | {"users": 9}, "at most 8"),
        (CODED | {"scheme.information_length": 301}, r"scheme.information_length gives a \(400, 301\) code"),
        ({"scheme.packet_messages": 7}, "scheme.packet_messages"),
    ],
)
def test_what_cannot_run_is_refused_with_the_reason(settings, message):
    with pytest.raises(InputError, match=message):
        build(scenario(RAYLEIGH | settings, 2))


def test_the_picture_shows_the_eight_sums_of_one_trial():
    case = scenario(RAYLEIGH | {"snr_db": 100}, 2)
    axes = Figure().subplots()
    case.scheme.pictures(build(case).trace(Batch(0))[0])[0].draw(axes)
    assert np.count_nonzero(np.diff(np.sort(axes.lines[0].get_xdata())) > 20) == 7
