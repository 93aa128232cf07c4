import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal
from scipy.stats import binom

from cochannel.orchestrator import Scenario
from support.csdma import deviation, measure, points, traced

CELLULAR = "csdma-cellular"
SPURTS = {"scheme.slot_assignment": "talk-spurt"}
BASEBAND = {
    "channel.fading": "rician",
    "channel.profile": "vehicular-a",
    "channel.user_gain_db": [0, -3],
    "channel.timing_offset_us": 1,
    "channel.carrier_offset_hz": 20,
}


@pytest.mark.slow
@pytest.mark.parametrize("point", points("chip_level_19_cells"), ids=lambda point: str(point["ber"]))
def test_19_cells_against_an_independent_simulation(point):
    settings = {"users": point["users_per_cell"], "scheme.voice_activity": point["voice_activity"]}
    result = measure(CELLULAR, settings, 7e5)
    if point["ber"] > 1e-4:
        assert abs(deviation(result, point)) < 3
    else:  # the reference saw two bad blocks, which only show that it is well under the target
        assert result.ber < 3e-4
    # One user's other-cell power has a standard deviation of 0.6.
    assert abs(result.figures["other_cell_factor"] - 0.513) < 4 * 0.6 / result.blocks**0.5


def test_the_floor_reports_what_it_dropped():
    whole, floored = (
        measure(CELLULAR, {"cells": 7, "users": 6, "batch_trials": 2, "channel.link_floor_db": floor})
        for floor in (None, -20)
    )
    assert "dropped_share_of_other_cell_power" not in whole.figures
    assert floored.figures["other_cell_factor"] == whole.figures["other_cell_factor"]
    assert 0 < floored.figures["dropped_share_of_other_cell_power"] < 0.1


def test_a_talk_spurt_with_no_slot_is_lost():
    settings = {**SPURTS, "users": 100, "scheme.voice_activity": 0.5, "ebn0_db": math.inf}
    result, talkers = measure("csdma-uplink", settings, 8e5), np.arange(101)
    blocked, chances = np.maximum(talkers - 51, 0), binom.pmf(talkers, 100, 0.5)
    mean, trials = chances @ blocked, result.counts.bits.trials
    failures = result.counts.counters["failures"]
    assert abs(failures / trials - mean) < 4 * (chances @ (blocked - mean) ** 2 / trials) ** 0.5
    assert (result.block_errors, result.bit_errors) == (failures, failures * 184 // 2)
    assert result.figures["blocked_share"] == failures / result.blocks
    assert np.count_nonzero(result.counts.flow_errors[:50]) > 25  # blocking does not pick on the last users


def test_a_silent_user_sends_nothing():
    for name in ("csdma-uplink", "ds-cdma-uplink"):
        trace, outcome = traced(name, {"users": 10, "scheme.voice_activity": 0.4, "batch_trials": 6})
        assert (
            0 < trace.sent[0, "users"]["chips"].any(axis=(2, 3, 4)).sum() == outcome.counts.blocks.units < 60
        )


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        (CELLULAR, {"cells": 7, "users": 2, "channel.link_floor_db": -20, "channel.gain_error_db": 2}),
        (CELLULAR, {"cells": 1, "users": 3, "channel.sectors": 3, "scheme.estimator": "perfect"}),
        (CELLULAR, {"cells": 7, "users": 2, "scheme.estimator": "wiener", "scheme.turbo_passes": 2}),
        ("csdma-uplink", {**SPURTS, "users": 60, "scheme.voice_activity": 0.9, "scheme.master_code": "chu"}),
        ("csdma-downlink", {"users": 7, "scheme.estimator": "mmse"}),
        (CELLULAR, {"cells": 7, "users": 2, "activity": 0.7, "scheme.estimator": "mmse", **BASEBAND}),
        ("csdma-downlink", {"users": 2, "scheme.estimator": "perfect", **BASEBAND}),
        ("ds-cdma-cellular", {"cells": 7, "users": 2, "scheme.estimator": "wiener", **BASEBAND}),
        (
            "ds-cdma-cellular",
            {"cells": 7, "users": 2, "scheme.voice_activity": 0.3, "scheme.estimator": "wiener"},
        ),
    ],
)
def test_grouping_changes_no_chip_and_no_count(name, settings):
    settings = {**settings, "ebn0_db": 0, "batch_trials": 2, "channel.delay_chips": 0.5}
    (whole, counted), (single, again) = (traced(name, settings, size) for size in (None, 1))
    assert counted.counts == again.counts
    assert counted.counts.bits.errors > 0
    for key, signals in whole.heard.items():
        assert_array_equal(signals["chips"], single.heard[key]["chips"])


@pytest.mark.parametrize("fading", ["clarke", "rician"])
def test_the_map_shows_the_users_and_the_factor_that_the_channel_met(fading):
    settings = {"channel.fading": fading, "cells": 7, "users": 5, "batch_trials": 1}
    trace, _ = traced(CELLULAR, settings)
    cell_map, shifts = Scenario.load(CELLULAR, settings).scheme.pictures(trace)
    assert f"{measure(CELLULAR, settings).figures['other_cell_factor']:.2f}" in cell_map.title
    first, second = Figure().subplots(2)
    cell_map.draw(first)
    shifts.draw(second)
    assert len(first.collections[0].get_offsets()) == 35
    assert len(second.lines[-1].get_ydata()) == 150
