"""A scheme in a Python file that the user names."""

import json

import pytest

from cochannel.nodes import kit
from cochannel.nodes.runtime.batch import Batch
from cochannel.nodes.runtime.step_runner import NodeError
from cochannel.orchestrator import InputError, Scenario, check_scheme, run
from cochannel.orchestrator.scenario import build
from support.commands import ROOT, cochannel, cochannel_json

EXAMPLE = ROOT / "docs/examples/two_user_noma.py"
SMALL = ["--set", "batch_trials=20", "--bits", 1]


def edited(tmp_path, old, new, name="mine.py"):
    assert old in EXAMPLE.read_text()
    (path := tmp_path / name).write_text(EXAMPLE.read_text().replace(old, new))
    line = next(number for number, text in enumerate(path.read_text().splitlines(), 1) if new in text)
    return path, line


@pytest.mark.slow
def test_the_example_is_short_is_in_the_docs_and_conforms():
    assert len(EXAMPLE.read_text().splitlines()) <= 40
    assert EXAMPLE.read_text() in (ROOT / "docs/tutorial.md").read_text()
    check_scheme(Scenario.load(EXAMPLE, {"batch_trials": 15}))


@pytest.mark.ray
def test_the_file_and_its_neighbour_reach_the_actors(tmp_path):
    """Its name is no module's, and the actors cannot see its folder."""
    (tmp_path / "sizes.py").write_text("def first():\n    return 0\n")
    path, _ = edited(tmp_path, "receive(turn)", "receive(turn, sizes.first())", "my scheme.py")
    path.write_text(path.read_text().replace("from dataclasses", "import sizes\nfrom dataclasses"))
    inline = cochannel_json("run", path, *SMALL, "--set", "ebn0_db=15", "--placement", "inline")
    (swept,) = cochannel_json("sweep", path, *SMALL, "--over", "ebn0_db=15", "--placement", "actors")
    assert swept["actors"] == 4 and swept["bit_errors"] == inline["bit_errors"] > 0


@pytest.mark.slow
def test_inspect_describes_a_file_without_running_it():
    found = json.loads(cochannel("inspect", EXAMPLE, "--json").stdout)
    assert [row["count"] for row in found["populations"]] == [2, 1] and found["block_bits"] == 200
    assert "base_stations" in cochannel("inspect", "ffma-tdma").stdout


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("import kit", "import kit kit", "SyntaxError"),
        ("from dataclasses", "from dataklasses", "No module named 'dataklasses'"),
        ("modem.bit_energy", "modem.bit_enrgy", "AttributeError"),
        ("modem.link.k), node", "int('k')), node", "invalid literal"),
    ],
)
def test_an_error_shows_the_users_own_line(tmp_path, old, new, cause):
    path, line = edited(tmp_path, old, new)
    with pytest.raises(InputError) as caught:
        run(path, placement="inline")
    assert (
        f"{path}, line {line}: " in str(caught.value)
        and new in str(caught.value)
        and cause in str(caught.value)
    )


@pytest.mark.slow
def test_an_error_in_a_node_shows_the_users_own_line(tmp_path):
    path, line = edited(tmp_path, "receive(turn)", "receive(turn, 7)")
    errors = cochannel("run", path, *SMALL, "--placement", "inline", status=1).stderr
    assert f'"{path}", line {line}' in errors and f"cochannel replay {path}" in errors


def test_an_edit_is_seen_and_one_of_several_schemes_is_chosen(tmp_path):
    path, _ = edited(tmp_path, "20.0", "12.0", "random.py")
    assert Scenario.load(path)["ebn0_db"] == 12
    path.write_text(path.read_text() + '\n\nclass Other(TwoUserNoma):\n    name = "other"\n')
    with pytest.raises(InputError, match="defines the schemes two-user-noma, other; choose one"):
        Scenario.load(path)
    assert Scenario.load(f"{path}:other").name == "other"
    path.write_text("x = 1")
    with pytest.raises(InputError, match="defines no scheme"):
        Scenario.load(path)


def test_a_scenario_file_cannot_name_the_python_file(tmp_path):
    (code := tmp_path / "code.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    (path := tmp_path / "mine.toml").write_text(f'[scheme]\nname = "{code}"\n')
    with pytest.raises(InputError, match="not an installed scheme"):
        Scenario.load(path)
    assert not (tmp_path / "ran").exists()


@pytest.mark.slow
def test_its_run_folder_is_reported_alone_and_replayed_with_the_file(tmp_path):
    out = tmp_path / "run"
    run(Scenario.load(EXAMPLE, {"batch_trials": 20}), bits=1, placement="inline", out=out)
    assert "report.html" in cochannel("report", out).stdout
    assert "add --scheme FILE.py" in cochannel("replay", out, status=2).stderr
    assert cochannel_json("replay", out, "--scheme", EXAMPLE, "--no-picture")["matches_journal"]


@pytest.mark.parametrize(
    "settings", [{"channel.fading": "rayleigh"}, {"channel.user_gain_db": [0, -6]}, {"channel.fading": None}]
)
def test_setting_one_key_of_a_table_keeps_the_schemes_defaults_for_the_others(settings):
    assert Scenario.load(EXAMPLE, settings).settings == Scenario.load(EXAMPLE).settings


@pytest.mark.parametrize("table", [{"fading": "rician"}, kit.AirChannel(fading="rician")])
def test_a_scheme_object_and_its_scenario_agree_on_a_table(table):
    scheme = type(Scenario.load(EXAMPLE).scheme)(channel=table)
    assert (scheme.channel.fading, scheme.channel.user_gain_db) == ("rician", (0, -6))
    assert Scenario.load(scheme).scheme.channel == scheme.channel


def test_users_are_those_of_the_traffic_or_are_refused(tmp_path):
    three = {"users": 3, "channel.user_gain_db": [0, -6, -12]}
    assert build(Scenario.load(EXAMPLE, three)).network.population("users").count == 3
    path, _ = edited(tmp_path, "Traffic(self.users", "Traffic(2")
    with pytest.raises(InputError, match="users is 3, but the scheme's traffic has 2 flows"):
        build(Scenario.load(path, three))


def test_the_snr_key_is_the_stated_snr():
    assert Scenario.load(EXAMPLE, {"ebn0_db": 7}).scheme.snr() == {"ebn0_db": 7}


@pytest.mark.parametrize("activity", [1, 0.5])
@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ('{"symbols": self.modem.symbols(payload)}', "self.modem.symbols(payload)", "signals by kind"),
        ("kit.Decoded(self.modem.decode_s", "(self.modem.decode_s", r"return Decoded\(bits\), not ndarray"),
        ("decode_successively(", "decode(", r"not Messages; give its \.bits"),
        ("symbols(payload)", "link.modulate(payload)", "two real ones"),
    ],
)
def test_a_wrong_return_value_says_what_is_wanted(tmp_path, old, new, advice, activity):
    path, _ = edited(tmp_path, old, new)
    with pytest.raises(NodeError, match=advice):
        build(Scenario.load(path, {"batch_trials": 2, "activity": activity})).run(Batch(0))


def test_more_energy_than_was_declared_fails_the_check(tmp_path):
    path, _ = edited(tmp_path, "self.modem.symbols(", "2 * self.modem.symbols(")
    with pytest.raises(
        AssertionError, match="sends an energy of 800 in a trial, but its Symbols declare 200"
    ):
        check_scheme(Scenario.load(path, {"batch_trials": 2}), ["energy"])
