"""The link budget against closed forms, and nodes that move."""

import math

import numpy as np
import pytest

from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator import InputError, Scenario
from cochannel.orchestrator.scenario import build
from cochannel.orchestrator.scenario.timeline import Timeline
from support.bpsk import Bpsk
from support.surroundings import BAND_HZ, assert_rate, counted, link, q, write_positions

BUDGET = {"carrier_hz": 9e8, "tx_power_dbm": 0, "noise_figure_db": 5, "path_loss_exponent": 3.5}
TIMED = "role,node,time_s,x_m,y_m"


def ebn0(metres, bit_rate=1e6, watts=1e-3):
    """Friis over the first metre, and kTF, in watts and joules."""
    received = watts * (299_792_458 / 9e8 / (4 * math.pi)) ** 2 * np.asarray(metres, float) ** -3.5
    return received / bit_rate / (1.380649e-23 * 290 * 10**0.5)


def bpsk(ratio):
    return q(np.sqrt(2 * ratio))


def world(folder, *rows, header="role,x_m,y_m", **keys):
    return {"world": BUDGET | {"positions": write_positions(folder, *rows, header=header)} | keys}


@pytest.mark.parametrize("metres", [110, 140, 200, 300])
def test_the_budget_gives_the_error_rate_of_bpsk(tmp_path, metres):
    keys = world(tmp_path, "base_station,10,20", f"user,{10 + 0.6 * metres},{20 - 0.8 * metres}")
    assert_rate(counted(link(keys)), bpsk(ebn0(metres)))


def test_users_who_take_turns_keep_their_mean_power_and_have_rates_of_their_own(tmp_path):
    rows = ["base_station,0,0,", "user,200,0,", "user,0,300,", "user,300,0,6"]
    keys = world(tmp_path, *rows, header="role,x_m,y_m,tx_power_dbm")
    counts = counted(Scenario.load(Bpsk, keys | {"users": 3}))
    expected = bpsk(ebn0([200, 300, 300], 1e6 / 3, np.array([1, 1, 10**0.6]) * 1e-3))
    assert np.all(
        abs(counts.flow_errors - expected * counts.flow_bits) < 4 * np.sqrt(expected * counts.flow_bits)
    )


def test_prefixes_come_out_of_the_power_and_idle_time_does_not_raise_it(tmp_path):
    keys = world(tmp_path, "base_station,0,0", "user,170,0")
    ofdm = {"scheme.subcarriers": 20, "scheme.prefix_us": 20, "activity": 0.5}
    assert_rate(counted(link(keys | ofdm)), bpsk(ebn0(170)))  # longer by half, and a third of it in vain


def test_tones_and_chips_follow_the_budget(tmp_path):
    keys = world(tmp_path, "base_station,0,0", "user,400,0")
    hopping = {
        "users": 1,
        "scheme": {
            "bits_per_word": 1,
            "chips": 1,
            "addresses": "random",
            "user_rate": 32e3,
            "decoder": "conventional",
        },
        "batch_trials": 20_000,
    }
    energy = (
        build(Scenario.load("fh-mfsk", keys | hopping)).trace(Batch(0))[0].heard[0, "base_stations"]["energy"]
    )
    assert energy.sum(axis=-1).mean() == pytest.approx(2 + ebn0(400, 32e3), rel=0.02)

    still = {"users": 1, "channel.fading": "none", "channel.paths": 1}
    job = build(Scenario.load("csdma-uplink", world(tmp_path, "base_station,0,0", "user,50,0") | still))
    chips = job.trace(Batch(0))[0].heard[0, "base_stations"]["chips"]
    in_band = np.square(chips).sum(axis=3).mean() / job.network.slots[0].medium.noise_density
    assert in_band == pytest.approx(1 + ebn0(50, job.network.bandwidth_hz), rel=0.02)


def test_a_drop_covers_the_disc_evenly():
    keys = {"world": BUDGET | {"radius_m": 300}, "scheme.length": 8, "batch_trials": 30_000}
    radii = 300 * np.sqrt((np.arange(2000) + 0.5) / 2000)
    assert_rate(counted(link(keys)), bpsk(ebn0(radii)).mean())


def test_shadowing_is_log_normal(tmp_path):
    keys = world(tmp_path, "base_station,0,0", "user,110,0", shadowing_db=8)
    points, weights = np.polynomial.hermite_e.hermegauss(60)
    expected = weights @ bpsk(ebn0(110) * 10 ** (0.8 * points)) / weights.sum()
    assert_rate(counted(link(keys | {"scheme.length": 8, "batch_trials": 30_000})), expected)


def test_an_interferer_has_a_place_and_a_power_or_an_inr(tmp_path):
    keys = world(tmp_path, "base_station,0,0", "user,110,0", "jammer,0,-400")
    interferers = [{"kind": "noise", "inr_db": 0}, {"kind": "noise", "tx_power_dbm": 13}]
    inr = 1 + ebn0(400, BAND_HZ, 10**1.3 * 1e-3)
    assert_rate(counted(link(keys | {"interferers": interferers})), bpsk(ebn0(110) / (1 + inr)))


def test_a_node_is_where_the_air_time_puts_it(tmp_path):
    rows = ["base_station,,,0,0", "user,0,0.3,100,0", "user,0,0.9,300,0"]
    scenario = link(world(tmp_path, *rows, header=TIMED))  # a batch takes 0.3 s
    assert_rate(counted(scenario, 1), bpsk(ebn0(np.linspace(100, 200, 1001))).mean())
    assert_rate(counted(scenario, 2), bpsk(ebn0(np.linspace(200, 300, 1001))).mean())
    assert_rate(counted(scenario, 50), bpsk(ebn0(300)))


def test_events_that_change_a_batchs_length_keep_the_clock(tmp_path):
    rows = ["base_station,,,0,0", "user,0,0,0,0", "user,0,1.5,300,0"]
    events = [{"at_seconds": 0.5, "batch_trials": 750}]  # two batches of 0.3 s, and then ones of 0.15 s
    timeline = Timeline(link(world(tmp_path, *rows, header=TIMED) | {"events": events}))
    counts = timeline.at(4).job.run(Batch(4)).counts
    assert_rate(counts, bpsk(ebn0(np.linspace(180, 210, 1001))).mean())


@pytest.mark.parametrize("name", ["ldpc-link", "fh-mfsk", "csdma-uplink", "ffma-tdma", "idma"])
def test_two_nodes_in_one_place_have_the_gain_of_one_metre(tmp_path, name):
    def trace(metres):
        keys = world(tmp_path, "base_station,5,5", f"user,{5 + metres},5") | {"users": 1, "batch_trials": 2}
        return build(Scenario.load(name, keys)).trace(Batch(0))

    together, outcome = trace(0)
    for kind, signal in together.heard[0, "base_stations"].items():
        assert np.isfinite(signal).all()
        assert np.array_equal(signal, trace(1)[0].heard[0, "base_stations"][kind])
    assert outcome.counts.bits.errors == 0


@pytest.mark.slow
def test_counts_do_not_depend_on_how_nodes_are_grouped():
    interferers = [
        {"kind": "pulse", "tx_power_dbm": -15},
        {"scenario": "idma", "settings": {"users": 3}, "inr_db": 0},
    ]
    keys = {
        "world": BUDGET | {"radius_m": 150, "shadowing_db": 6},
        "interferers": interferers,
        "batch_trials": 8,
    }
    scenario = Scenario.load("ffma-butterfly", keys)
    whole = counted(scenario, 3)
    assert whole.bits.errors
    assert whole == counted(scenario, 3, group_size=1)


@pytest.mark.parametrize(
    ("rows", "settings", "message"),
    [
        (
            ["user,1,0", "user,2,0", "base_station,0,0"],
            {},
            "line 3: this is one user too many.*set users to 2",
        ),
        (["user,1,0"], {}, "lines 1 to 2: no row has the role base_station"),
        (["user,1,0", "base_station,0,0", "relay,3,3"], {}, "line 4: this is one relay too many"),
        (["user,1,0", "base_station,0,0"], {"interferers.0.kind": "tone"}, "no row has the role jammer"),
        (
            ["user,1,0", "base_station,0,0", "jammer,1,1"],
            {"interferers": [{"kind": "tone", "inr_db": 0}]},
            "line 4: .* 0 interferers without inr_db",
        ),
        (["user,1,0", "base_station,0,0"], {"cells": 7}, "cells is 7, but cells place their own"),
        (["user,1,0", "base_station,0,0"], {"channel.power_control": "inversion"}, "a stated power"),
    ],
)
def test_a_file_that_contradicts_the_scenario_is_refused(tmp_path, rows, settings, message):
    with pytest.raises(InputError, match=message):
        build(link(world(tmp_path, *rows) | settings))


def test_too_few_users_are_refused_with_the_line(tmp_path):
    with pytest.raises(InputError, match="line 3: this is the last user; the file has 2, but users is 345"):
        build(Scenario.load("fh-mfsk", world(tmp_path, "user,1,0", "user,2,0", "base_station,0,0")))
