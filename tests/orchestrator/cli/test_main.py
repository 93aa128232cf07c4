"""What every command shares: its help, its version, its flags and its output."""

import subprocess
import warnings
from importlib import metadata

import pytest

from cochannel.orchestrator.cli.shared import load_scenario
from support.commands import COCHANNEL, cochannel


def test_version_and_short_help():
    assert cochannel("--version").stdout == f"cochannel {metadata.version('cochannel')}\n"
    assert "--placement" in cochannel("run", "-h").stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    "arguments",
    [["list"], ["run", "fh-mfsk", "--set", "users=2", "--bits", "1", "--placement", "inline", "--json"]],
)
def test_output_to_a_full_disk_is_one_line(arguments):
    with open("/dev/full", "w") as full:  # noqa: PTH123
        done = subprocess.run([COCHANNEL, *arguments], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (1, "error: cannot write the output: No space left on device\n")


@pytest.mark.parametrize(
    ("assignments", "flags", "expected"),
    [
        (["stop.block_errors=10"], {"bits": "1e4"}, "stop.block_errors=10 has no effect: --bits replaces"),
        (["seed=3"], {"seed": "4"}, "seed=3 has no effect: --seed replaces"),
        (["users=3", "users=4"], {}, "users=3 has no effect: a later --set"),
        (["users=3"], {"swept": ["users"]}, "users=3 has no effect: --over varies"),
    ],
)
def test_a_flag_that_another_overrides_is_warned_of(assignments, flags, expected):
    with pytest.warns(UserWarning, match=expected):
        load_scenario("fh-mfsk", assignments, **flags)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        load_scenario("fh-mfsk", assignments[:1])
