"""IRSA against packet losses that were simulated apart from Cochannel, and against closed forms."""

import math

import numpy as np
import pytest

from cochannel.nodes.irsa.theory import load_threshold
from cochannel.orchestrator import InputError, Scenario, run, sweep
from cochannel.orchestrator.scenario.axes import parse_axes

LIVA = {2: 0.5, 3: 0.28, 8: 0.22}


def counted(settings, frames):
    scenario = Scenario.load("irsa", settings)
    return run(scenario.with_stop(bits=frames * scenario["users"] * 104), placement="inline")


@pytest.mark.parametrize(("degrees", "threshold"), [({2: 1}, 0.5), ({3: 1}, 0.8185), (LIVA, 0.9386)])
def test_thresholds_are_livas(degrees, threshold):
    assert load_threshold(degrees) == pytest.approx(threshold, abs=1e-4)


@pytest.mark.parametrize(
    ("degrees", "load", "loss", "tolerance", "frames"),
    [
        ({2: 1}, 0.5, 0.037, 0.03, 400),
        ({2: 1}, 0.7, 0.254, 0.02, 200),
        ({2: 1}, 0.8, 0.409, 0.02, 100),
        ({2: 1}, 0.9, 0.536, 0.02, 100),
        ({3: 1}, 0.7, 3.1e-3, 0.2, 1000),
        ({3: 1}, 0.8, 0.263, 0.03, 300),
        ({3: 1}, 0.9, 0.664, 0.02, 100),
        (LIVA, 0.5, 2.7e-3, 0.05, 600),
        (LIVA, 0.7, 9.0e-3, 0.05, 400),
        (LIVA, 0.8, 0.041, 0.08, 500),
        (LIVA, 0.9, 0.458, 0.03, 200),
    ],
)
def test_packet_loss_in_200_slots_without_noise(degrees, load, loss, tolerance, frames):
    """Equal powers never capture. The reference is a collision channel with peeling."""
    result = counted({"users": round(200 * load), "scheme.degrees": degrees, "snr_db": math.inf}, frames)
    low, high = result.counts.blocks.interval(0.999)
    assert low <= loss * (1 + tolerance) and loss * (1 - tolerance) <= high
    assert result.figures["load"] == load
    assert result.figures["throughput"] == pytest.approx(load * (1 - result.figures["packet_loss"]))


ALOHA = {"users": 20, "scheme.slots": 20, "scheme.degrees": {1: 1}}


@pytest.mark.parametrize("air", [{}, {"channel.user_gain_db": 0}], ids=["own medium", "baseband"])
def test_slotted_aloha_loses_what_collides_and_what_the_noise_spoils(air):
    bit_error_rate = math.erfc(10 ** (6 / 20)) / 2
    through = (1 - 1 / 20) ** 19 * (1 - bit_error_rate) ** 128
    low, high = counted(ALOHA | air | {"snr_db": 6}, 500).counts.blocks.interval(0.999)
    assert low <= 1 - through <= high


def test_capture_comes_out_of_the_sum():
    """Two users in one slot: equal ones are both lost; if one is 10 dB down, both come out."""
    both = {"users": 2, "scheme.slots": 1, "scheme.degrees": {1: 1}, "snr_db": 30, "batch_trials": 50}
    assert counted(both, 1).bler == 1
    assert counted(both | {"channel.user_gain_db": [0, -10]}, 1).bler == 0
    assert counted(both | {"channel.user_gain_db": [-10, 0]}, 1).bler == 0


def test_fading_brings_capture_and_a_code_brings_reach():
    faded = counted(ALOHA | {"snr_db": 35, "channel.fading": "rayleigh"}, 200)
    assert faded.bler_interval[1] < 0.8 * (1 - (1 - 1 / 20) ** 19)
    alone = {"users": 1, "scheme.slots": 3, "scheme.degrees": {1: 1}, "snr_db": 2, "batch_trials": 200}
    assert counted(alone, 1).bler > 0.9 and counted(alone | {"scheme.code": "ldpc"}, 1).bler < 0.05


def test_energy_counts_every_copy_with_its_preamble_and_crc():
    snr = Scenario.load("irsa", {"snr_db": 10}).scheme.snr()
    assert snr["ebn0_db"] == pytest.approx(10 + 10 * np.log10(3.6 * 160 / 104))
    assert Scenario.load("irsa", {"ebn0_db": snr["ebn0_db"]}).scheme.snr() == pytest.approx(snr)


def test_a_table_of_degrees_is_one_value_however_it_is_written(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('[scheme]\nname = "irsa"\n[scheme.degrees]\n2 = 0.25\n4 = 0.75\n')
    scenario = Scenario.load(path)
    assert scenario["scheme.degrees"] == {"2": 0.25, "4": 0.75}
    assert scenario.with_settings({"scheme.degrees": {3: 1}})["scheme.degrees"] == {"3": 1}
    for spelt in ("0.25x^2 + 0.75*x**4", {"4": 0.75, 2: 0.25, 9: 0}):
        assert scenario.with_settings({"scheme.degrees": spelt})["scheme.degrees"] == {"2": 0.25, "4": 0.75}
    path.write_text(scenario.to_toml())
    assert Scenario.load(path).settings == scenario.settings
    axes = parse_axes(["scheme.degrees={1=1},{2=0.5,3=0.5}"], ["irsa"])
    small = scenario.with_settings({"users": 5, "scheme.slots": 9}).with_stop(bits=1)
    points = sweep(small, axes, placement="inline", out=tmp_path / "run")
    assert [point.point for point in points] == [
        {"scheme.degrees": {"1": 1}},
        {"scheme.degrees": {"2": 0.5, "3": 0.5}},
    ]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"scheme.degrees": {2: 0.5, 3: 0.4}},
            "scheme.degrees must have probabilities that sum to 1, not to 0.9",
        ),
        ({"scheme.degrees": {0: 1}}, "scheme.degrees must give each number of copies"),
        ({"scheme.degrees": [2, 3]}, "scheme.degrees must be a table"),
        ({"scheme.slots": 5}, "scheme.degrees asks for 8 copies, but scheme.slots is 5"),
        ({"scheme.length": 24}, "scheme.length gives 24 bits, and the CRC alone takes 24"),
        ({"snr_db": 3, "ebn0_db": 3}, "both give the SNR"),
    ],
)
def test_bad_settings_name_their_key(settings, message):
    with pytest.raises(InputError, match=message):
        counted(settings, 1)
