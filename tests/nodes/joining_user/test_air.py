"""The joining user on the shared air."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from cochannel.nodes.runtime.batch import Batch
from cochannel.numerics.arrays import bits_to_integers
from cochannel.orchestrator import InputError, Scenario
from cochannel.orchestrator.scenario import build

WARD = {"scheme.preamble": 31, "scheme.method": "ward", "scheme.attempts": 1, "batch_trials": 10_000}


def scenario_of(settings):
    return Scenario.load("joining-user", WARD | settings)


def counts_of(settings, group_size=None):
    return build(scenario_of(settings)).run(Batch(0), group_size).counts


def assert_succeeds_with(chance, settings):
    blocks = counts_of(settings).blocks
    assert stats.binomtest(blocks.units - blocks.errors, blocks.units, chance).pvalue > 1e-3


def test_the_baseband_medium_meets_the_plain_closed_form():
    """Among two others at 0 dB, a chip's margin is 3, 1, 1 or -1, in noise of variance 1/2."""
    right = stats.norm.cdf(np.array([3, 1, 1, -1]) * math.sqrt(2)).mean()
    assert_succeeds_with(right**5, {"users": 3, "channel.user_gain_db": 0})


@pytest.mark.parametrize("antennas", [1, 2])
def test_five_chips_come_through_one_rayleigh_fade(antennas):
    def right(power):
        return stats.gamma.pdf(power, antennas) * stats.norm.cdf(math.sqrt(2 * power)) ** 5

    air = {"channel.fading": "rayleigh", "scheme.estimator": "perfect", "scheme.antennas": antennas}
    assert_succeeds_with(integrate.quad(right, 0, 50)[0], {"users": 1, **air})


def test_the_first_gain_is_the_newcomers():
    right = stats.norm.cdf(np.array([2 + 0.5, 2 - 0.5]) * math.sqrt(2)).mean()
    gains = [20 * math.log10(2), 20 * math.log10(0.5)]
    assert_succeeds_with(right**5, {"users": 2, "channel.user_gain_db": gains})


def test_a_joined_user_is_on_the_air_for_all_of_a_newcomers_chips_or_none():
    alone = stats.norm.cdf(math.sqrt(2))
    disturbed = stats.norm.cdf(np.array([2, 0]) * math.sqrt(2)).mean()
    assert_succeeds_with(0.7 * alone**5 + 0.3 * disturbed**5, {"users": 2, "activity": 0.3})


def test_other_cells_add_their_users_to_those_of_the_newcomers_cell():
    link = {"users": 3, "snr_db": math.inf, "batch_trials": 3000}
    trace, _ = build(scenario_of(link | {"cells": 7})).trace(Batch(0))
    assert trace.network.population("interferers").count == 20
    heard = trace.heard[0, "base_stations"]
    # Two users of its own cell, and other cells that add about half of a cell's power (Viterbi's f).
    others = heard["noise"].mean() / 2
    assert 2 + 0.3 * 3 < others < 2 + 0.7 * 3
    assert counts_of(link | {"cells": 7}).blocks.interval()[0] > counts_of(link).blocks.interval()[1]


def test_pilots_lock_a_faded_newcomer_and_counts_do_not_depend_on_grouping():
    air = {"channel.profile": "pedestrian-a", "scheme.antennas": 2, "cells": 7, "activity": 0.5}
    link = air | {"scheme.preamble": 511, "scheme.method": "correlation", "users": 2, "batch_trials": 60}
    counts = counts_of(link | {"snr_db": 10})
    assert counts.blocks.errors < 3
    assert counts == counts_of(link | {"snr_db": 10}, group_size=3)
    assert "chip_error_exact" not in scenario_of(link).scheme.figures(counts)


def test_an_echo_of_one_whole_sample_is_the_preamble_two_chips_late():
    """Real chips go in pairs, so a sample lasts 2 µs. The correlator locks on the stronger of the paths."""
    link = {"users": 1, "snr_db": 30, "scheme.method": "correlation", "batch_trials": 200}
    link |= {"channel.fading": "none", "scheme.estimator": "perfect"}
    assert counts_of(link | {"channel.profile": [[0, 0], [2000, -6]]}).blocks.errors == 0
    trace, _ = build(scenario_of(link | {"channel.profile": [[0, -20], [2000, 0]]})).trace(Batch(0))
    late = (bits_to_integers(trace.payload) - bits_to_integers(trace.decoded["base_stations"].bits)) % 31
    assert np.bincount(late.ravel()).argmax() == 2


@pytest.mark.parametrize(
    "settings", [{"scheme.waveform": "ofdm"}, {"scheme.prefix_us": 5}, {"channel.power_control": "inversion"}]
)
def test_pairings_without_meaning_are_refused(settings):
    with pytest.raises(InputError, match=f"{next(iter(settings))} is .*, but "):
        build(scenario_of(settings))
