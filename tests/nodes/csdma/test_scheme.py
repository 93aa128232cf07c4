"""One cell, against closed forms and the counts of an independent simulation."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cochannel.nodes.csdma.slot_decoder import correlator_outputs
from cochannel.papers.csdma.leakage import same_cell_leakage
from support.csdma import VECTORS, deviation, measure, points, traced

UPLINK, DOWNLINK, BASELINE = "csdma-uplink", "csdma-downlink", "ds-cdma-uplink"
QUIET = {"ebn0_db": math.inf, "batch_trials": 2}
TURBO = {"scheme.estimator": "wiener", "scheme.turbo_passes": 3}


def label(point):
    return "-".join(str(value) for key, value in point.items() if key not in ("case", "standard_error"))


def link_of(point):
    scheme = {
        "antennas": point["antennas"],
        "pilot_ratio": point["pilot_A"],
        "estimator": point["estimator"],
        "interleaver_depth": point["depth"],
    }
    fading = "clarke" if point["doppler_hz"] == 55.59 else "per-burst"
    return {"ebn0_db": point["ebn0_db"], "scheme": scheme, "channel.fading": fading}


@pytest.mark.parametrize("code", ["m-sequence", "chu", "alltop"])
@pytest.mark.parametrize("delay", [0, 6])
def test_with_still_taps_a_full_cell_is_equation_11_with_no_interference(code, delay):
    settings = {"scheme.master_code": code, "channel.doppler_hz": 0, "channel.delay_chips": delay}
    trace, _ = traced(UPLINK, {**QUIET, **settings, "scheme.estimator": "perfect"})
    plan, heard = trace.network.population("base_stations").receiver.plan, trace.heard[0, "base_stations"]
    grants = plan.grants(trace.shared, None, 0, np.arange(51))
    assert len(set(zip(grants.trials, grants.phases, grants.shifts, strict=True))) == 102
    expected = np.zeros((2, 2, 12, 3, 511), complex)
    for block, symbols in enumerate(plan.bursts(grants, trace.payload)):
        trial, user, phase = grants.trials[block], grants.rows[block], grants.phases[block]
        for antenna, tap in np.ndindex(2, 5):
            shifts = (grants.shifts[block] + np.r_[0, 10:26] + delay + tap) % 511
            gains = heard["taps"][0, trial, user, :, antenna, tap]
            expected[trial, antenna, :, phase][:, shifts] += gains[:, None] * symbols
    assert_allclose(correlator_outputs(plan, 0, heard["chips"][0]), expected, atol=2e-5)


def test_the_shifts_of_a_slot():
    plan, given = (
        traced(UPLINK, QUIET)[0].network.populations[1].receiver.plan,
        VECTORS["slot_2_shift_indices"],
    )
    shifts = 2 * plan.format.slot_shifts + plan.offsets
    assert_array_equal(shifts[[0, 1, -1]], [given["pilot"], *given["data_first_last"]])


@pytest.mark.slow
def test_the_default_link_crosses_1e_3_within_0_3_db_of_4_4():
    low, high = (measure(UPLINK, {"ebn0_db": ebn0_db}, 3e6) for ebn0_db in (4.1, 4.7))
    assert low.ber_interval[0] > 1e-3 > high.ber_interval[1]


@pytest.mark.slow
def test_every_variant_of_the_link_at_chip_level_with_51_users():
    """Each point is shallow, but together they would show a shift of 0.15 dB: BER falls tenfold in 1 dB.

    The reference's taps stand still during a frame, which is worth a few hundredths of a decibel.
    """
    ratios = []
    for seed, point in enumerate(points("tapped_delay_line_link")):
        result = measure(UPLINK, {**link_of(point), "seed": seed}, 4e5)
        assert abs(deviation(result, point)) < 4, point
        ratios.append(result.ber / point["ber"])
    assert abs(math.log10(np.mean(ratios))) < 0.15


def test_with_moving_taps_the_theory_is_only_a_bound():
    scheme, channel = {"coded": False, "estimator": "perfect", "antennas": 1}, {"paths": 1, "doppler_hz": 500}
    result = measure(UPLINK, {"users": 1, "ebn0_db": 25, "scheme": scheme, "channel": channel}, 1e5)
    assert result.ber_interval[0] > result.theory["lower bound: one user, still taps"]


def test_a_batch_with_no_talker_fits_a_window_wider_than_the_code():
    scheme = {"code_length": 31, "receiver_taps": 7, "voice_activity": 0.001}
    assert traced(UPLINK, {"users": 1, "batch_trials": 1, "scheme": scheme})[1].counts.bits.units == 0


@pytest.mark.parametrize("point", points("uncoded_full_load"), ids=label)
def test_a_full_uncoded_cell_equals_one_user_in_theory(point):
    channel = {"paths": 1, "fading": "none" if point["channel"] == "AWGN" else "per-burst"}
    scheme = {"coded": False, "estimator": "perfect", "antennas": point["antennas"]}
    result = measure(UPLINK, {"ebn0_db": point["ebn0_db"], "channel": channel, "scheme": scheme}, 6e5)
    assert result.theory == pytest.approx({"one user alone": point["theory"]}, rel=1e-3)
    assert (
        abs(result.ber - point["theory"]) < 4 * point["standard_error"] * (point["bits"] / result.bits) ** 0.5
    )


@pytest.mark.parametrize("point", points("chip_level_uplink"), ids=label)
def test_late_users_and_long_channels(point):
    channel = {"paths": point["channel_taps"], "max_lateness_chips": point["max_user_lateness_chips"]}
    result = measure(UPLINK, {"ebn0_db": point["ebn0_db"], "channel": channel}, 5e5)
    assert abs(deviation(result, point)) < 3 if point["ber"] else result.block_errors <= 3


@pytest.mark.parametrize("excess", [1, 5, 10])
@pytest.mark.parametrize("side", ["early", "late"])
def test_a_path_outside_the_prefix_spreads_over_all_shifts(side, excess):
    channel = {"paths": 1, "fading": "none", "delay_chips": -excess if side == "early" else 10 + excess}
    assert same_cell_leakage(channel, 40) == pytest.approx(2 * (excess + 1) / 512, rel=0.15)


@pytest.mark.parametrize("doppler_hz", [55.59, 111.18])
def test_fading_within_a_frame_leaks(doppler_hz):
    expected = (math.pi * doppler_hz * 512 / 997_500) ** 2 / 6
    assert same_cell_leakage({"doppler_hz": doppler_hz}, 60) == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize("point", points("chip_level_downlink"), ids=label)
def test_near_far_on_the_downlink(point):
    settings = {"scheme.other_slots_db": point["other_slots_db"], "scheme.pilot_signs": "same"}
    assert abs(deviation(measure(DOWNLINK, settings, 1e5), point)) < 3


def test_still_taps_keep_the_downlink_free_of_near_far():
    settings = {
        "ebn0_db": math.inf,
        "channel.doppler_hz": 0,
        "scheme.other_slots_db": 60,
        "scheme.coded": False,
    }
    assert measure(DOWNLINK, settings).bit_errors == 0


def test_pilots_of_one_sign_add_up_on_the_extra_chip():
    """17 pilots of energy 10 and 272 symbols give (17² · 10 + 272) / 442 times the mean power."""
    for signs, expected in (("same", 3162 / 442), ("alternate", 282 / 442)):
        settings = {"scheme.pilot_signs": signs, "scheme.other_slots_db": 0, "batch_trials": 20}
        power = (traced(DOWNLINK, settings)[0].sent[0, "base_stations"]["chips"] ** 2).sum(axis=3)
        assert power[..., 10].mean() / power[..., 21:].mean() == pytest.approx(expected, rel=0.15)


def test_a_loaded_cell_of_the_baseline():
    (point,) = points("chip_level_ds_cdma_one_cell")
    assert abs(deviation(measure(BASELINE, {"users": point["users"]}, 8e5), point)) < 3


@pytest.mark.parametrize(
    "point", [point for point in points("rake_gaussian_link") if point["ber"] > 1e-3], ids=label
)
def test_a_lone_rake_user_in_noise(point):
    """The reference has noise alone. At chip level the user's own chips, 26/1596 each, are part of it."""
    ebn0_db = -10 * math.log10(10 ** (-point["ebn0_db"] / 10) - 26 / 1596)
    result = measure(BASELINE, {**link_of(point), "users": 1, "ebn0_db": ebn0_db}, 1.5e5)
    assert abs(deviation(result, point)) < 3


@pytest.mark.parametrize("name", [UPLINK, BASELINE])
def test_the_energy_sent_is_what_eb_n0_says(name):
    trace, _ = traced(name, {"ebn0_db": 10, "users": 20, "batch_trials": 4})
    burst = (trace.sent[0, "users"]["chips"].astype(float) ** 2).sum(axis=(3, 4)).mean()
    expected = measure(name, {"ebn0_db": 10, "batch_trials": 1}).snr["ebn0_with_pilot_db"]
    assert expected == pytest.approx(12.11, abs=0.005)
    n0 = trace.network.slots[0].medium.noise_variance
    assert 10 * math.log10(burst / 16 / n0) == pytest.approx(expected, abs=0.03)


def test_turbo_passes_meet_1e_3_at_2_5_db_and_gain_over_their_first_estimate():
    passes = measure(UPLINK, {"ebn0_db": 2.5, **TURBO}, 6e5)
    once = measure(UPLINK, {"ebn0_db": 2.5, "scheme.estimator": "wiener"}, 6e5)
    assert passes.ber_interval[1] < min(1e-3, once.ber_interval[0])


@pytest.mark.parametrize("ebn0_db", [-400, 400, math.inf])
@pytest.mark.parametrize(
    ("name", "options"),
    [
        (UPLINK, {}),
        (UPLINK, TURBO),
        (UPLINK, {**TURBO, "channel.fading": "none", "channel.paths": 1}),
        (UPLINK, {"scheme.estimator": "perfect", "scheme.turbo_passes": 1}),
        (DOWNLINK, {"scheme.estimator": "perfect", "scheme.other_slots_db": 0}),
        (BASELINE, {"scheme.estimator": "wiener"}),
    ],
)
def test_extreme_snr(name, options, ebn0_db):
    result = measure(name, {"users": 4, "batch_trials": 4, "ebn0_db": ebn0_db, **options})
    assert result.ber == (pytest.approx(0.5, abs=0.05) if ebn0_db < 0 else 0)


@pytest.mark.parametrize("name", [UPLINK, BASELINE])
@pytest.mark.parametrize(
    "channel",
    [
        {"delay_chips": -1},
        {"delay_chips": 2.5},
        {"paths": 3, "path_spacing_chips": 1.5},
        {"max_lateness_chips": 6},
    ],
)
def test_a_receiver_follows_its_users_delay(name, channel):
    assert measure(name, {**QUIET, "users": 3, "channel": channel}).bit_errors == 0


def test_a_slot_that_fills_its_code_wraps_around():
    scheme = {"master_code": "chu", "code_length": 17, "pilot_gap_shifts": 0, "guard_shifts": 0}
    channel = {"paths": 1, "delay_chips": 16}
    more = {"prefix_chips": 17, "receiver_taps": 5, "estimator": "perfect"}
    assert measure(UPLINK, {**QUIET, "users": 3, "scheme": scheme | more, "channel": channel}).bit_errors == 0


def test_the_papers_rates():
    result = measure(UPLINK, QUIET)
    assert result.air_seconds == pytest.approx(2 * 0.0192)
    assert result.goodput == pytest.approx(51 * 10_000 * 184 / 192)  # the code's tail takes 8 bits of 192
    assert result.spectral_efficiency == pytest.approx(result.goodput / 997_500)
