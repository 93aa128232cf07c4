"""The commands, flags, scenario keys, JSON fields and metrics of 0.1.0 are still there. More may be added."""

import pytest
from release import commands
from release.commands import sample

from cochannel.orchestrator import Scenario


def released_part(current, released):
    return {key: current.get(key, "is gone") for key in released}


@pytest.mark.parametrize("command", sample("flags"))
def test_a_command_keeps_its_flags(command):
    current = commands.flags_of(command)
    for flag, released in sample("flags")[command].items():
        assert released_part(current.get(flag, {}), released) == released, flag


@pytest.mark.parametrize("scheme", sample("defaults"))
def test_a_scheme_keeps_its_keys_and_their_defaults(scheme, tmp_path):
    file = tmp_path / "bare.toml"
    file.write_text(f'[scheme]\nname = "{scheme}"\n')
    released = sample("defaults")[scheme]
    assert released_part(Scenario.load(file).settings, released) == released


@pytest.mark.parametrize("name", sample("scenarios"))
def test_a_built_in_scenario_keeps_its_settings(name):
    released = sample("scenarios")[name]
    del released["title"]
    assert released_part(Scenario.load(name).settings, released) == released


@pytest.mark.slow
@pytest.mark.parametrize("case", commands.JSON_CASES)
def test_json_keeps_its_fields(case, tmp_path):
    current = commands.fields_of(commands.printed_json(case, tmp_path))
    assert set(sample("fields")[case]) - current == set()


@pytest.mark.slow
@pytest.mark.parametrize("command", sample("metrics"))
def test_metrics_keep_their_names_types_and_labels(command):
    released = sample("metrics")[command]
    assert released_part(commands.served_metrics(command), released) == released
