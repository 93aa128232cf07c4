"""Scenario files and settings: what is accepted, and how the rest is refused."""

import codecs
import os
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cochannel.orchestrator import InputError, Scenario, run
from cochannel.orchestrator.scenario.axes import grid, parse_axes
from cochannel.orchestrator.scenario.catalogue import built_in_scenarios
from support.commands import cochannel

CLEAN = """title = "Café — test"
users = 20
seed = 3

[scheme]
name = "fh-mfsk"
decoder = "timor"

[stop]
bits = 1000000
"""


def load(tmp_path, data):
    (path := tmp_path / "mine.toml").write_bytes(data)
    return Scenario.load(path).settings


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.encode("utf-16"),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("cp1252"),
        CLEAN.encode() + "# 20 °C".encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("timor", "Timor").replace("fh-mfsk", "FH-MFSK").encode(),
        CLEAN.replace("1000000", "1e6").replace("20", "20.0").encode(),
        CLEAN.replace("1000000", '"1e6"').encode(),
    ],
    ids=[
        "bom",
        "utf16",
        "utf16be",
        "utf16-bare",
        "cp1252",
        "mixed",
        "crlf",
        "cr",
        "capitals",
        "floats",
        "quoted",
    ],
)
def test_a_file_as_people_save_it_means_the_clean_one(tmp_path, data):
    assert load(tmp_path, data) == load(tmp_path, CLEAN.encode())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--set", "scheme.chip=3"], ["scheme.chip ", "did you mean scheme.chips?"]),
        (["--set", "users=1.5"], ["users must be a whole number", "1.5"]),
        (["--set", "users=513"], ["users must be at most 512", "addresses", "513"]),
        (["--set", "users=500", "--placement", "actors"], ["500 users", "502 Ray actors", "packed"]),
        (["--set", "batch_trials=1e6"], ["batch_trials is 1000000", "limit of 512"]),
    ],
)
def test_bad_input_is_one_line_with_status_2_before_ray(arguments, words):
    # Ray cannot be imported here, and the machine has 2 cores whatever its size.
    code = (
        "import sys; sys.modules['ray'] = None; from cochannel.orchestrator import cli;"
        "from cochannel.orchestrator.execution import machine;"
        "machine.cores = lambda: 2; cli.main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", code, "run", "fh-mfsk", *arguments], capture_output=True, text=True
    )
    (line,) = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (2, "")
    assert [word for word in words if word not in line] == []


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"users": 0}, "users must be greater than or equal to 1, but it is 0"),
        ({"users": True}, "users must be a number, but it is True"),
        ({"users": float("nan")}, "users must be a whole number, but it is nan"),
        ({"snr_db": float("nan")}, "snr_db must be a number, but it is nan"),
        ({"decoder": "joint"}, "unknown key decoder .* did you mean scheme.decoder"),
        ({"scheme.decoder": "timur"}, "scheme.decoder must be 'conventional', 'timor' or 'joint'.*'timur'"),
        ({"scheme.bits_per_word": 40}, "scheme.bits_per_word must be less than or equal to 15, but it is 40"),
        ({"scheme": 3}, "scheme is a table"),
        ({"scheme.name": "os.system"}, "not an installed scheme"),
        ({"seed": -1}, "seed must be greater than or equal to 0, but it is -1"),
        ({"format": 2}, "format must be 1 for this release of Cochannel, but it is 2"),
    ],
)
def test_a_refusal_names_the_key_the_rule_and_the_value(changes, message):
    with pytest.raises(InputError, match=message):
        Scenario.load("fh-mfsk", changes)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (CLEAN.replace("seed = 3", "seed = = 3").encode(), "not valid TOML.*line 3"),
        (b"", "must give scheme.name"),
        (b"a = " + b"[" * 5000, "nested too deeply"),
        (b"#" * (2**23 + 1), "limit"),
    ],
    ids=["broken", "empty", "deep", "large"],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, data, message):
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        load(tmp_path, data)


def test_a_missing_file_or_a_mistyped_name_is_explained(tmp_path):
    with pytest.raises(InputError, match="did you mean fh-mfsk"):
        Scenario.load("fh-mfks")
    with pytest.raises(InputError, match=r"none\.toml.*No such file"):
        Scenario.load(tmp_path / "none.toml")


@pytest.mark.parametrize("name", built_in_scenarios())
def test_what_show_prints_loads_as_the_same_scenario(tmp_path, name):
    scenario = Scenario.load(name)
    assert load(tmp_path, scenario.to_toml().encode()) == scenario.settings


@given(title=st.text(max_size=40))
@settings(max_examples=40, derandomize=True, deadline=None)
def test_any_title_survives_show(tmp_path_factory, title):
    text = Scenario.load("fh-mfsk", {"title": title}).to_toml()
    assert load(tmp_path_factory.getbasetemp(), text.encode())["title"] == title


def test_help_list_and_show_import_neither_ray_nor_numba():
    code = """if True:
        import sys
        from cochannel.orchestrator.scenario.catalogue import built_in_scenarios
        from cochannel.orchestrator.cli import app
        for arguments in (["--help"], ["list"], *(["show", name] for name in built_in_scenarios())):
            app(arguments, standalone_mode=False)
            assert not {"ray", "numba"} & set(sys.modules), arguments
    """
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Usage:" in done.stdout and 'decoder = "timor"' in done.stdout


def test_show_prints_utf_8_in_any_locale(tmp_path):
    (path := tmp_path / "mine.toml").write_text(CLEAN, "utf-8")
    shown = cochannel("show", path, env=os.environ | {"PYTHONIOENCODING": "ascii"}, encoding="utf-8")
    assert 'title = "Café — test"' in shown.stdout


def test_an_empty_value_restores_the_default():
    shown = cochannel("show", "fh-mfsk", "--set", "stop.bits=", "--set", "scheme.chips=1.2e1").stdout
    assert "# bits is not set" in shown and "chips = 12\n" in shown


def test_ranges_include_their_last_value_and_the_last_axis_is_fastest():
    points = grid(parse_axes(["scheme.decoder=timor, joint", "snr_db=1:0.8:-0.1"]))
    assert [tuple(point.values()) for point in points[:4]] == [
        ("timor", 1.0),
        ("timor", 0.9),
        ("timor", 0.8),
        ("joint", 1.0),
    ]


@pytest.mark.parametrize("axis", ["users=1:9:0", "users=9:1:1", "users=1:9", "users=1:1e9:1", "users="])
def test_an_axis_that_cannot_be_walked_is_refused(axis):
    with pytest.raises(InputError, match="users"):
        grid(parse_axes([axis]))


@pytest.mark.parametrize("option", [{"placement": "all"}, {"workers": 0}, {"metrics_port": 70000}])
def test_a_bad_option_is_refused(option):
    with pytest.raises(InputError, match=f"must be .* but it is '?{next(iter(option.values()))}"):
        run("fh-mfsk", **option)
