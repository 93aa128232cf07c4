"""Power-domain NOMA against closed forms."""

import math

import numpy as np
import pytest

from cochannel.orchestrator import InputError, Scenario, run

UNCODED = {"scheme.code": "none", "batch_trials": 500}
#: Amplitudes 1 and 0.5, with noise of deviation 0.25.
PAIR = UNCODED | {"ebn0_db": 10 * math.log10(8), "channel.user_gain_db": [0, 20 * math.log10(0.5)]}


def counted(settings):
    return run(Scenario.load("power-noma", settings).with_stop(bits=1), placement="inline")


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (PAIR, [0.011375, 0.034125]),
        (PAIR | {"scheme.modulation": "qpsk"}, [0.011375, 0.034125]),
        (PAIR | {"channel.user_gain_db": PAIR["channel.user_gain_db"][::-1]}, [0.034125, 0.011375]),
        (UNCODED | {"ebn0_db": 10 * math.log10(8 * 0.625)}, [0.011375, 0.034125]),
    ],
    ids=["bpsk", "qpsk", "weak first", "by the power step"],
)
def test_two_uncoded_users_meet_the_closed_form(settings, expected):
    result = counted(settings)
    for measured, rate in zip(result.user_ber, expected, strict=True):
        assert measured == pytest.approx(rate, abs=4 * math.sqrt(rate / (result.bits / 2)))
    assert result.theory["hard cancellation"] == pytest.approx(sum(expected) / 2, rel=2e-3)


@pytest.mark.parametrize(("users", "modulation"), [(1, "64qam"), (3, "16qam"), (8, "bpsk")])
@pytest.mark.parametrize("code", ["none", "ldpc"])
def test_the_default_powers_part_any_number_of_users_without_noise(users, modulation, code):
    settings = {"users": users, "scheme.modulation": modulation, "scheme.code": code, "batch_trials": 20}
    assert counted(settings | {"ebn0_db": math.inf}).ber < (1e-9 if code == "none" else 1e-2)


def test_a_repetition_code_parts_users_of_equal_power_as_spreading_does():
    checks = np.hstack([np.ones((399, 1), np.uint8), np.eye(399, dtype=np.uint8)])
    settings = {"scheme.code_file": checks, "scheme.power_step_db": 0, "ebn0_db": 0, "batch_trials": 2000}
    result = run(Scenario.load("power-noma", settings).with_stop(bits=8000), placement="inline")
    alone = math.erfc(1) / 2
    assert result.ber == pytest.approx(alone, abs=4 * math.sqrt(alone / result.bits))


def test_antennas_part_users_of_equal_power_under_fading():
    faded = UNCODED | {"channel.fading": "rayleigh", "scheme.power_step_db": 0, "ebn0_db": 30}
    assert counted(faded).ber > 1e-2
    assert counted(faded | {"scheme.antennas": 2}).ber < 1e-3


def test_more_users_than_float32_can_part_are_refused():
    with pytest.raises(InputError, match="users must be at most 15 .*scheme.power_step_db"):
        counted(UNCODED | {"users": 16})
