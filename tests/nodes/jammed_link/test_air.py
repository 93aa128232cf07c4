"""The jammed link on the shared air."""

import math

import pytest
from matplotlib.figure import Figure
from scipy import stats

from cochannel.nodes.jammed_link.base_station import BasebandLevels
from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator import InputError, Scenario
from cochannel.orchestrator.scenario import build

QUIET = {"channel.p_row": 0, "channel.p_col": 0}


def scenario_of(settings):
    return Scenario.load("jammed-link", {"channel.mode": "energy", "batch_trials": 4000, **settings})


def counts_of(settings, group_size=None):
    return build(scenario_of(settings)).run(Batch(0), group_size).counts


@pytest.mark.parametrize("code", ["gabidulin_8_4", "rs_6_2_rows", "trellis_3"])
def test_the_two_media_agree(code):
    link = {"scheme.code": code, "users": 2, "snr_db": 11, "channel.p_fade": 0.05, "channel.jnr_db": 8}
    plain = counts_of(link).blocks
    baseband = counts_of(link | {"channel.user_gain_db": 0}).blocks
    assert plain.errors > 50
    assert abs(plain.rate - baseband.rate) < 4 * math.sqrt(plain.variance + baseband.variance)


@pytest.mark.parametrize("antennas", [1, 2])
def test_cells_under_rayleigh_fading_are_on_off_keying(antennas):
    """A dark cell is noise, and a lit one noise with the mean energy 1 + S: two gamma laws."""
    link = {"scheme.threshold": 3, "scheme.antennas": antennas}
    scenario = scenario_of(QUIET | link | {"snr_db": 13, "channel.fading": "rayleigh"})
    trace, _ = build(scenario).trace(Batch(0))
    read = trace.network.population("base_stations").receiver.detect(trace.heard[0, "base_stations"])
    sent = trace.sent[0, "users"]["tones"].swapaxes(1, 2) < 8
    wrong = (read != sent).mean(axis=(0, 2, 3))
    dark = stats.gamma(antennas)
    lit = stats.gamma(antennas, scale=1 + 10**1.3)
    expected = (dark.sf(3 * antennas) + lit.cdf(3 * antennas)) / 2
    assert wrong.mean() == pytest.approx(expected, abs=4 * stats.sem(wrong))


def test_each_user_has_its_own_gain():
    counts = counts_of(QUIET | {"users": 2, "snr_db": 20, "channel.user_gain_db": [0, -10]})
    alone = counts_of(QUIET | {"snr_db": 10}).bits
    assert counts.flow_errors[0] < 20
    assert abs(counts.flow_errors[1] / alone.units - alone.rate) < 4 * math.sqrt(2 * alone.variance)


def test_other_cells_do_not_light_every_cell_at_a_high_snr():
    link = QUIET | {"scheme.code": "permutation_8", "cells": 7, "batch_trials": 200, "snr_db": 80}
    trace, _ = build(scenario_of(link)).trace(Batch(0))
    heard = trace.heard[0, "base_stations"]
    sent = trace.sent[0, "users"]["tones"][0].swapaxes(0, 1) < 8
    levels = BasebandLevels(snr=1e8, antennas=1, lit_per_slot=1)
    read = heard["energy"][0].swapaxes(1, 2) > levels.thresholds(heard, 7)[0, :, None, None]
    # Six other users light 1 - (7/8)^6 = 55 % of the cells, as seen from the noise's threshold.
    assert (heard["energy"][0].swapaxes(1, 2)[~sent] > 7).mean() > 0.5
    assert read[~sent].mean() < 0.25
    assert read[sent].mean() > 0.95


def test_a_station_that_is_told_the_fading_looks_over_weaker_jammers():
    link = {"channel.fading": "rayleigh", "snr_db": 50, "channel.jnr_db": 20}
    assert counts_of(link).blocks.rate > 0.15
    assert counts_of(link | {"scheme.estimator": "perfect"}).blocks.rate < 0.01


@pytest.mark.parametrize("mode", ["stuck", "energy"])
def test_idle_users_spend_no_energy(mode):
    scenario = scenario_of({"channel.mode": mode, "activity": 0.25, "scheme.code": "permutation_8"})
    counts = build(scenario).run(Batch(0)).counts
    assert stats.binomtest(counts.blocks.units, 4000, 0.25).pvalue > 1e-3
    assert scenario.scheme.figures(counts)["energy_per_bit"] == 1


def test_counts_do_not_depend_on_grouping_and_the_picture_shows_what_was_sent():
    air = {"channel.profile": "vehicular-b", "channel.carrier_offset_hz": 500, "scheme.antennas": 2}
    link = air | {"users": 2, "cells": 7, "activity": 0.9, "batch_trials": 33, "scheme.code": "permutation_8"}
    assert counts_of(link) == counts_of(link, group_size=3)
    scenario = scenario_of(air | {"scheme.code": "permutation_8", "batch_trials": 33})
    axes = Figure().subplots()
    scenario.scheme.pictures(build(scenario).trace(Batch(0))[0])[0].draw(axes)
    assert sum(len(marks.get_offsets()) for marks in axes.collections) == 8


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"channel.mode": "stuck", "channel.fading": "rayleigh"}, "channel.fading.*channel.mode to energy"),
        ({"users": 5000, "scheme.antennas": 2, "batch_trials": 1}, "scheme.antennas.*32768 tones"),
    ],
)
def test_pairings_without_meaning_are_refused(settings, reason):
    with pytest.raises(InputError, match=reason):
        build(scenario_of(settings))
