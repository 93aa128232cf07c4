"""Every Python name of 0.1.0 is still there, and is called as it was."""

import importlib
import pkgutil
import subprocess
import sys

import pytest
from release import names
from release.commands import sample

from cochannel.orchestrator import Scenario, capacity, run, snr_needed, sweep

RELEASED = sample("names")
PACKAGES = [name for name in RELEASED if name.count(".") == 1] + ["cochannel.papers"]
#: It imports every module, and prints whatever that starts, opens to the network, or writes.
IMPORT_EVERYTHING = f"""
import importlib, os, pkgutil, sys, threading
import matplotlib.font_manager, ray, scipy.special  # what other libraries do on import is their affair

def watch(event, arguments):
    writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR) and arguments[0] != os.devnull
    if writes or event in ("subprocess.Popen", "os.fork", "os.mkdir", "socket.bind", "socket.connect"):
        print(event, arguments)

threads = threading.active_count()
sys.addaudithook(watch)
for name in {PACKAGES}:
    for module in pkgutil.walk_packages(importlib.import_module(name).__path__, name + "."):
        importlib.import_module(module.name)
assert threading.active_count() == threads and not ray.is_initialized()
"""


@pytest.fixture(scope="module")
def everything_imported():
    """Importing a module sets an attribute of its package, and so can hide a released name."""
    for name in PACKAGES:
        package = importlib.import_module(name)
        for module in pkgutil.walk_packages(package.__path__, f"{name}."):
            importlib.import_module(module.name)


@pytest.mark.slow
def test_importing_any_module_runs_nothing_and_writes_nothing(tmp_path):
    command = [sys.executable, "-B", "-c", IMPORT_EVERYTHING]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, timeout=300)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_name_is_called_as_it_was(name, everything_imported):
    released = RELEASED[name]
    current = names.describe(name)
    assert current["kind"] == released["kind"]
    assert names.broken_calls(released.get("parameters", []), current.get("parameters", [])) == []


@pytest.mark.parametrize(
    ("current", "fits"),
    [
        (["a positional_or_keyword", "b positional_or_keyword 1", "c keyword_only None"], True),
        (["a positional_or_keyword 0", "b positional_or_keyword 1"], True),
        (["a positional_or_keyword", "b positional_or_keyword 1", "c keyword_only"], False),
        (["a positional_or_keyword", "c positional_or_keyword 0", "b positional_or_keyword 1"], False),
        (["a positional_or_keyword", "b positional_or_keyword 2"], False),
        (["a positional_or_keyword", "b keyword_only 1"], False),
        (["a positional_or_keyword"], False),
    ],
)
def test_only_additions_with_defaults_are_allowed(current, fits):
    faults = names.broken_calls(["a positional_or_keyword", "b positional_or_keyword 1"], current)
    assert (faults == []) == fits


def test_the_keyword_options_are_taken(tmp_path):
    options = {
        "placement": "inline",
        "workers": 1,
        "address": None,
        "metrics_port": None,
        "metrics_host": None,
        "metrics_wait": None,
        "progress": False,
        "realtime": False,
    }
    scenario = Scenario.load("tdma", {"batch_trials": 100})
    run(scenario.with_stop(bits=1), out=tmp_path / "run", **options)
    sweep(scenario.with_stop(bits=1), {"ebn0_db": [4]}, out=tmp_path / "sweep", **options)
    capacity(scenario, ber=0.1, bits=1000, precision=0.5, out=tmp_path / "capacity", **options)
    snr_needed(scenario, ber=0.1, bits=1000, precision=2, out=tmp_path / "snr", **options)
    assert len(list(tmp_path.glob("*/journal.jsonl"))) == 4
