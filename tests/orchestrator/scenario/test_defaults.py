"""Keys that follow other keys, and keys that do nothing, are never silent."""

import pytest

from cochannel.nodes.butterfly.settings import LINK_KINDS
from cochannel.orchestrator import InputError, Scenario, capacity, run, sweep
from cochannel.orchestrator.results.tables import results_rows
from cochannel.orchestrator.scenario import build, resolved
from cochannel.orchestrator.scenario.catalogue import built_in_scenarios
from support.small import shrunk


@pytest.mark.parametrize("name", [name for name in built_in_scenarios() if resolved(Scenario.load(name))])
def test_setting_what_the_defaults_came_to_changes_nothing(name):
    scenario = shrunk(name, {}).with_stop(bits=1)
    if scenario.scheme.snr_key and scenario["scheme.name"] != "fh-mfsk":
        scenario = scenario.with_settings({scenario.scheme.snr_key: -2})
    result = run(scenario, placement="inline")
    assert run(scenario.with_settings(result.resolved), placement="inline").counts == result.counts


def test_show_says_what_a_default_comes_to():
    assert '# detector is not set, and here comes to "bmd"' in Scenario.load("ffma-tdma").to_toml()


def test_a_study_says_when_a_default_changes_along_its_curve():
    butterfly = Scenario.load("ffma-butterfly", {"batch_trials": 5000}).with_stop(bits=1)
    header, rows = results_rows(sweep(butterfly, {"users": [2, 3]}, placement="inline"))
    assert [row[:2] for row in (header, *rows)] == [
        ["users", "scheme.pairs"],
        ["2", "binary"],
        ["3", "ternary"],
    ]
    assert "set scheme.pairs" in capacity(butterfly, ber=1e-2, placement="inline")[0].note


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("ffma-tdma", {"scheme.algorithm": "min-sum"}),
        ("ffma-tdma", {"scheme.detector": "mpa", "scheme.list_size": 4}),
        ("ffma-tdma", {"scheme.detector": "mpa", "scheme.min_sum_scale": 1}),
        ("csdma-uplink", {"channel.fading": "none", "channel.doppler_hz": 5}),
        ("csdma-uplink", {"channel.shadowing_db": 4}),
        ("ds-cdma-uplink", {"channel.server": "nearest"}),
        ("ffma-uncoded", {"scheme.code_seed": 5}),
        ("ffma-butterfly", {f"channel.{kind}_snr_db": 9 for kind in LINK_KINDS} | {"snr_db": 3}),
        ("fh-mfsk", {"scheme.tones": 512, "scheme.bits_per_word": 5}),
        ("fh-mfsk", {"scheme.threshold": 3}),
        ("fh-mfsk", {"scheme.rounds": 3}),
        ("fh-mfsk", {"snr_db": 9, "scheme.decoder": "joint", "scheme.threshold": 3}),
        ("fh-mfsk", {"scheme.decoder": "conventional", "scheme.allowed_misses": 1}),
    ],
)
def test_a_key_without_effect_is_warned_of(name, settings):
    (warning,) = Scenario.load(name, settings).scheme.warnings()
    assert warning.startswith(list(settings)[-1]) and "no effect" in warning


def test_the_downlink_says_how_many_users_its_goodput_covers():
    assert (
        run(shrunk("csdma-downlink", {}).with_stop(bits=1), placement="inline").figures["users_in_goodput"]
        == 3
    )


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("csdma-downlink", {"scheme.slot_assignment": "talk-spurt", "users": 1e9}),
        ("csdma-uplink", {"scheme.voice_activity": 1e-9}),
        ("polar-spreading", {"batch_trials": 35_000}),
        ("idma", {"batch_trials": 35_000}),
    ],
)
def test_what_would_exhaust_memory_or_never_end_is_refused(name, settings):
    with pytest.raises(InputError, match=list(settings)[-1]):
        build(Scenario.load(name, settings))


def test_a_ternary_code_too_short_for_its_stated_energy_is_refused():
    with pytest.raises(InputError, match="information_length must be at least 8"):
        Scenario.load("ffma-butterfly", {"scheme.code": "ldpc", "scheme.information_length": 1})
