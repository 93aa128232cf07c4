"""The rivals on the baseband medium: fading, antennas, echoes, unequal users, offsets, cells and activity."""

import math
from dataclasses import replace

import numpy as np
import pytest

from cochannel.channel.baseband import BasebandMedium
from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator import InputError, Scenario
from cochannel.orchestrator.scenario import build

RIVALS = ["noma-cc", "idma", "polar-spreading", "tdma"]
RAYLEIGH = {"channel.fading": "rayleigh"}
PERFECT = {"scheme.estimator": "perfect"}


def job(name, ebn0_db, frames, *tables, users=12):
    keys = {"users": users, "ebn0_db": ebn0_db, "batch_trials": frames}
    for table in tables:
        keys |= table
    return build(Scenario.load(name, keys))


def counts(*arguments, **keys):
    return job(*arguments, **keys).run(Batch(0)).counts


@pytest.mark.parametrize("estimator", ["perfect", "pilots"])
@pytest.mark.parametrize("name", RIVALS)
def test_a_dozen_users_under_rayleigh_fading_keep_falling_to_below_1e_3(name, estimator):
    air = (RAYLEIGH, {"scheme.estimator": estimator})
    low = counts(name, 13, 64, *air).bits
    middle = counts(name, 23, 256, *air).bits
    deep = job(name, 33, 768, *air)
    high = (deep.run(Batch(0)).counts + deep.run(Batch(1)).counts).bits
    assert middle.interval()[1] < low.interval()[0]
    assert high.interval()[1] < min(middle.rate, 1e-3)


@pytest.mark.parametrize("name", RIVALS)
def test_the_baseband_medium_agrees_with_white_noise_and_two_antennas_gain_3_db(name):
    white = counts(name, 1.5, 640).blocks
    for ebn0_db, keys in [(1.5, {"channel.user_gain_db": 0}), (1.5 - 3.0103, {"scheme.antennas": 2})]:
        built = job(name, ebn0_db, 640, keys)
        assert isinstance(built.network.slots[0].medium, BasebandMedium)
        errors = built.run(Batch(0)).counts.blocks.errors
        # The users of a frame fail together a little, hence 4 deviations. That is about 0.3 dB.
        assert min(errors, white.errors) > 150
        assert abs(errors - white.errors) < 4 * math.sqrt(errors + white.errors)


@pytest.mark.parametrize("antennas", [1, 2])
@pytest.mark.parametrize(
    ("name", "users", "scheme"),
    [
        ("idma", 1, {"generators": "1", "bits": 2, "length": 6}),
        ("polar-spreading", 1, {"bits": 2, "length": 6, "spreading": 3}),
        ("tdma", 3, {"bits": 2, "length": 6}),
    ],
)
def test_with_no_code_and_no_interference_they_are_bpsk_under_rayleigh_fading(name, users, scheme, antennas):
    keys = {"scheme": scheme | {"antennas": antennas, "estimator": "perfect"}}
    measured = counts(name, 5, 24_000, RAYLEIGH, keys, users=users).bits
    one = (1 - math.sqrt(10**0.5 / (1 + 10**0.5))) / 2  # Proakis, "Digital Communications"
    low, high = measured.interval(0.999)
    assert low < (one if antennas == 1 else one**2 * (3 - 2 * one)) < high


@pytest.mark.parametrize("name", RIVALS)
def test_a_user_60_db_under_the_strongest_gets_through(name):
    gains = {"channel.user_gain_db": [0, -20, -40, -60]}
    assert counts(name, 70, 48, gains, users=4).bits.errors == 0
    only_the_weakest = counts(name, 50, 48, gains, users=4).flow_errors
    assert not only_the_weakest[:3].any()
    assert only_the_weakest[3] > 0.2 * 480


@pytest.mark.parametrize("name", ["noma-cc", "idma", "polar-spreading"])
def test_a_codeword_across_the_band_gains_from_echoes(name):
    echoes = {"channel.profile": [[0, 0], [2000, 0], [4000, 0], [6000, 0]]}
    flat = counts(name, 12, 256, RAYLEIGH, PERFECT, users=6).bits
    assert counts(name, 12, 256, echoes, PERFECT, users=6).bits.rate < flat.interval()[0] / 3


@pytest.mark.parametrize(
    "air",
    [
        RAYLEIGH,
        {"channel.fading": "rician", "scheme.antennas": 2},
        {"channel.fading": "clarke", "channel.doppler_hz": 500, "scheme.length": 401},
        {"channel.profile": "tdl-c300"},
        {"channel.profile": "vehicular-a", "scheme.bits": 20, "scheme.length": 601},
        RAYLEIGH | {"activity": 0.5},
    ],
    ids=str,
)
@pytest.mark.parametrize("name", RIVALS)
def test_without_noise_pilots_leave_no_error_and_without_signal_half_the_bits_are_wrong(name, air):
    assert counts(name, math.inf, 16, air, users=11).bits.errors == 0
    assert counts(name, -300, 16, air, users=11).bits.rate == pytest.approx(0.5, abs=0.07)


@pytest.mark.parametrize("offset", [{"channel.carrier_offset_hz": 2000}, {"channel.timing_offset_us": 1.5}])
@pytest.mark.parametrize("name", RIVALS)
def test_offsets_that_the_base_station_is_not_told_do_harm(name, offset):
    assert counts(name, 9, 32).bits.errors == 0
    assert counts(name, 9, 32, offset).bits.rate > 0.01


@pytest.mark.parametrize("name", RIVALS)
def test_grouping_changes_no_count_with_fading_antennas_cells_and_activity(name):
    built = job(name, 3, 5, RAYLEIGH, {"scheme.antennas": 2, "cells": 7, "activity": 0.7}, users=2)
    together = built.run(Batch(0)).counts
    assert together.bits.errors > 0
    assert together == built.run(Batch(0), group_size=1).counts


@pytest.mark.parametrize("air", [RAYLEIGH, {"channel.profile": "pedestrian-b"}], ids=str)
@pytest.mark.parametrize("name", RIVALS)
def test_a_faded_frame_decodes_alike_in_any_batch(name, air):
    built = job(name, 4, 35, air, users=7)
    trace, _ = built.trace(Batch(0))
    base_station = built.network.population("base_stations").receiver
    whole = base_station.front_end.of_signals(trace.heard[0, "base_stations"])
    for frame in ([0], [17], [34]):
        part = replace(
            whole, samples=whole.samples[frame], gains=whole.gains[:, frame], noise=whole.noise[frame]
        )
        alone = base_station.detector.detect_faded(part).bits
        assert np.array_equal(alone, trace.decoded["base_stations"].bits[:, frame])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"scheme.bits": 5, "scheme.length": 15, "scheme.spreading": 3}, "scheme.length must be at least 18"),
        ({"scheme.length": 9000, "scheme.spreading": 600, "scheme.antennas": 2}, "they are 600 and 2"),
    ],
)
def test_polar_spreading_refuses_what_its_filter_cannot_take(keys, message):
    with pytest.raises(InputError, match=message):
        Scenario.load("polar-spreading", RAYLEIGH | keys)
