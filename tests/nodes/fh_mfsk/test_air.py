"""FH-MFSK on the shared air."""

import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import integrate, stats

from cochannel.channel.baseband import BasebandMedium
from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator import InputError, Scenario
from cochannel.orchestrator.scenario import build

SMALL = {"users": 12, "scheme.bits_per_word": 5, "scheme.chips": 6, "batch_trials": 1000}
#: A gain of 0 dB changes no link, and puts the scenario on the baseband medium.
BASEBAND = {"channel.user_gain_db": 0}
DECODERS = ["conventional", "timor", "joint"]
EVERYTHING = {
    "channel.fading": "clarke",
    "channel.profile": "pedestrian-b",
    "channel.timing_offset_us": 2,
    "channel.carrier_offset_hz": 900,
    "channel.gain_error_db": 2,
    "channel.p_row": 0.05,
    "channel.p_col": 0.05,
    "channel.p_fade": 0.05,
    "scheme.antennas": 2,
    "snr_db": 12,
}


def scenario_of(*tables):
    settings = dict(SMALL)
    for table in tables:
        settings |= table
    return Scenario.load("fh-mfsk", settings)


def counts_of(*tables, group_size=None):
    return build(scenario_of(*tables)).run(Batch(0), group_size).counts


def assert_agree(one, other):
    assert one.errors > 100
    assert abs(one.rate - other.rate) < 4 * math.sqrt(one.variance + other.variance)


def square_law_word_error(tones, antennas, snr, k_factor=0):
    """Non-coherent M-FSK with square-law combining (Proakis, Digital Communications, on fading channels)."""
    scatter = 1 + snr / (1 + k_factor)
    sight = max(2 * antennas * snr * k_factor / (1 + k_factor) / scatter, 1e-12)
    own = stats.ncx2(2 * antennas, sight, scale=scatter / 2)

    def lost(energy):
        return own.pdf(energy) * (1 - stats.gamma.cdf(energy, antennas) ** (tones - 1))

    return integrate.quad(lost, 0, 60)[0]


def test_the_integral_is_the_textbooks_sum_for_one_antenna():
    terms = [(-1) ** (n + 1) * math.comb(7, n) / (1 + n + 10 * n) for n in range(1, 8)]
    assert square_law_word_error(8, 1, 10) == pytest.approx(sum(terms))


@pytest.mark.parametrize("antennas", [1, 2])
@pytest.mark.parametrize(
    ("air", "k_factor"),
    [
        ({"channel.fading": "rayleigh"}, 0),
        ({"channel.fading": "rayleigh", "scheme.estimator": "perfect"}, 0),
        ({"channel.fading": "clarke", "channel.doppler_hz": 20}, 0),
        ({"channel.fading": "rician", "channel.k_factor_db": 5}, 10**0.5),
        ({"channel.model": "rayleigh", **BASEBAND}, 0),
        ({"channel.fading": "rayleigh", "channel.user_gain_db": -7, "snr_db": 17}, 0),
    ],
)
def test_one_user_with_one_chip_is_noncoherent_fsk_under_fading(air, k_factor, antennas):
    """With one chip the joint decoder takes the strongest tone."""
    link = {"users": 1, "snr_db": 10, "batch_trials": 1500, "scheme.antennas": antennas}
    signal = {"scheme.bits_per_word": 3, "scheme.chips": 1, "scheme.decoder": "joint"}
    job = build(scenario_of(link, signal, air))
    errors = sum(job.run(Batch(index)).counts.blocks.errors for index in range(3))
    assert stats.binomtest(errors, 4500, square_law_word_error(8, antennas, 10, k_factor)).pvalue > 1e-3


def test_the_prefix_is_charged_in_time_and_in_energy():
    """8 tones at 32,000/3 chips a second have a sample of 11.7 µs, so 40 µs take a prefix of 4."""
    link = {"users": 1, "snr_db": 10, "batch_trials": 50_000, "channel.profile": [[0, 0], [40_000, 0]]}
    signal = {"bits_per_word": 3, "chips": 1, "decoder": "conventional", "threshold": 3}
    counts = counts_of(link, {f"scheme.{key}": value for key, value in signal.items()})
    assert counts.air_seconds == pytest.approx(50_000 * 3 / 32_000 * 1.5)
    hit = math.exp(-3 / (1 + 10 / 1.5))
    false = stats.binom.pmf(np.arange(8), 7, math.exp(-3))
    expected = 1 - hit * (false / np.arange(1, 9)).sum() - (1 - hit) * false[0] / 8
    assert stats.binomtest(counts.blocks.errors, 50_000, expected).pvalue > 1e-3


@pytest.mark.parametrize("model", ["awgn", "rayleigh"])
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"scheme.link": "downlink", "batch_trials": 500},
        {"channel.p_row": 0.1, "channel.p_col": 0.1, "channel.p_fade": 0.1, "channel.jnr_db": 6},
        {"activity": 0.7, "channel.gain_error_db": 3},
        {"scheme.mode": "presence", "scheme.addresses": "permutation", "scheme.allowed_misses": 1},
    ],
)
def test_the_two_media_agree(model, keys):
    link = {"channel.model": model, "snr_db": 8, "scheme.threshold": 3}
    assert isinstance(scenario_of(link, keys, BASEBAND).scheme.network().slots[0].medium, BasebandMedium)
    assert_agree(counts_of(link, keys).blocks, counts_of(link, keys, BASEBAND).blocks)


@pytest.mark.parametrize("decoder", ["conventional", "joint"])
@pytest.mark.parametrize(
    "link",
    [
        {"snr_db": 7},
        {"snr_db": 12, "channel.model": "rayleigh"},
        {"snr_db": 12, "channel.p_row": 0.15, "channel.p_col": 0.15},
    ],
)
def test_a_receiver_that_measures_does_as_well_as_one_that_is_told_the_law(link, decoder):
    keys = {"scheme.decoder": decoder, "users": 16, "batch_trials": 500}
    told = counts_of(link, keys).blocks
    measuring = counts_of(link, keys, BASEBAND).blocks
    assert told.errors > 50
    assert measuring.rate < told.rate + 4 * math.sqrt(told.variance + measuring.variance)


@pytest.mark.parametrize("decoder", DECODERS)
@pytest.mark.parametrize(
    "air",
    [
        {"channel.user_gain_db": [-30, -15, 0, 10]},
        {"channel.fading": "rayleigh"},
        {"channel.fading": "rayleigh", "scheme.estimator": "perfect"},
        {"channel.profile": "vehicular-a", "scheme.antennas": 2},
        {"scheme.antennas": 8},
        {"channel.carrier_offset_hz": 2000},
        {"channel.timing_offset_us": 1.5},
        {"channel.fading": "clarke", "channel.doppler_hz": 2000},
        {"cells": 7, "activity": 0.5},
    ],
)
@pytest.mark.parametrize("snr_db", [60, math.inf])
def test_no_receiver_drowns_in_what_grows_with_the_snr(snr_db, air, decoder):
    """Four users hardly collide. What leaks, or comes from other cells, is far over the noise here."""
    link = {"users": 4, "snr_db": snr_db, "scheme.decoder": decoder, "batch_trials": 60}
    assert counts_of(link, air).blocks.rate < 0.03


def test_each_user_is_read_at_a_threshold_for_its_own_gain():
    """The strong users look over the weak ones' tones, and the weak ones fare as if all were equal."""
    link = {"users": 24, "snr_db": 60, "scheme.decoder": "conventional"}
    equal = counts_of(link, {"channel.user_gain_db": -40})
    unequal = counts_of(link, {"channel.user_gain_db": [0] * 4 + [-40] * 20})
    errors = np.array(unequal.flow_errors)
    assert errors[:4].sum() < 10
    assert errors[4:].mean() == pytest.approx(np.mean(equal.flow_errors), rel=0.2)


@pytest.mark.parametrize("decoder", DECODERS)
def test_idle_users_leave_a_clean_channel_to_the_others(decoder):
    link = {"users": 30, "scheme.chips": 4, "scheme.decoder": decoder, "batch_trials": 300}
    thinned = counts_of(link, {"activity": 0.4}).blocks
    assert thinned.units == pytest.approx(0.4 * 9000, abs=4 * math.sqrt(9000 * 0.24))
    assert (
        counts_of(link, {"users": 8}).blocks.rate < thinned.rate < counts_of(link, {"users": 18}).blocks.rate
    )


@pytest.mark.parametrize(
    "keys",
    [
        {"cells": 7, "activity": 0.8},
        {"cells": 7, "scheme.decoder": "joint"},
        {"cells": 7, "scheme.mode": "presence", "scheme.addresses": "permutation"},
        {"scheme.link": "downlink", "channel.user_gain_db": [0, -3, 5, 1, 2], "scheme.estimator": "perfect"},
    ],
)
def test_counts_do_not_depend_on_grouping_and_the_picture_is_drawn(keys):
    tables = (EVERYTHING, {"users": 5, "scheme.chips": 3, "batch_trials": 21}, keys)
    counts = counts_of(*tables)
    assert counts.bits.errors
    assert counts == counts_of(*tables, group_size=3)
    scenario = scenario_of(*tables)
    axes = Figure().subplots()
    scenario.scheme.pictures(build(scenario).trace(Batch(0))[0])[0].draw(axes)
    assert axes.images[0].get_array().shape == (32, 3)


@pytest.mark.parametrize("mode", ["data", "presence"])
def test_a_neighbour_with_the_same_address_does_not_light_a_whole_row(mode):
    """One user in three has such a neighbour, and this threshold lets all the neighbours' tones in."""
    signal = {
        "addresses": "permutation",
        "mode": mode,
        "chips": 30,
        "threshold": 20,
        "decoder": "conventional",
    }
    link = {"users": 2, "cells": 7, "snr_db": 80, "batch_trials": 100}
    assert counts_of(link, {f"scheme.{key}": value for key, value in signal.items()}).blocks.errors == 0


def test_presence_mode_has_its_active_users_in_every_cell():
    keys = {"scheme.mode": "presence", "scheme.addresses": "permutation", "scheme.active_users": 5}
    trace, _ = build(scenario_of(keys, {"cells": 7, "batch_trials": 9})).trace(Batch(0))
    assert (trace.payload.reshape(7, 12, 9).sum(axis=1) == 5).all()
    assert (trace.heard[0, "base_stations"]["mean_gains"] > 0).all(), "nobody may be told who sends"


@pytest.mark.parametrize(
    "keys", [{"scheme.antennas": 2}, {"channel.fading": "rician", "scheme.threshold": 4}]
)
def test_knowledge_that_the_receiver_cannot_use_is_warned_of(keys):
    (warning,) = scenario_of(keys, {"scheme.estimator": "perfect"}).scheme.warnings()
    assert warning.startswith("scheme.estimator is perfect, but has no effect")


def test_a_key_of_the_air_selects_a_noisy_channel_and_drops_the_bounds():
    faded = Scenario.load("fh-mfsk", {"channel.fading": "rayleigh"}).scheme
    assert (faded.model, faded.snr()["esn0_db"], faded.theory()) == ("awgn", 25, {})
    thinned = Scenario.load("fh-mfsk", {"activity": 0.5}).scheme
    assert (thinned.model, thinned.theory(), thinned.user_benchmarks()) == ("clean", {}, {})


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"channel.model": "clean", "cells": 7}, "cells is 7, but a clean channel"),
        ({"channel.model": "rayleigh", "channel.fading": "rician"}, "channel.fading.*every hop already"),
        ({"scheme.link": "downlink", "cells": 7}, "cells is 7.*uplink"),
        ({"scheme.link": "downlink", "activity": 0.5}, "activity is 0.5.*uplink"),
        ({"scheme.mode": "presence", "scheme.addresses": "permutation", "activity": 0.5}, "active_users"),
        ({"scheme.estimator": "pilots"}, "scheme.estimator.*needs no pilots"),
    ],
)
def test_pairings_without_meaning_are_refused(settings, reason):
    with pytest.raises(InputError, match=reason):
        build(scenario_of(settings))
