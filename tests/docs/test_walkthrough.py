"""Every block of the README and the tutorial is run, in order, in one folder.

The text is run as it stands, but shell functions add flags that keep it short: one batch a point, coarse
searches, and no Ray but for ``make run``. So these tests show that the commands work, and not that they give
the figures. ``make`` skips its set-up, and ``make test`` runs one small file.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from support.commands import ROOT
from support.manual import README, TUTORIAL, blocks, tutorial_on_a_cluster, tutorial_scheme

SHORTER = """
make() {
    case "$*" in
        run) arguments="--bits 1 --workers 1" ;;
        test) arguments="-n0 -p no:cacheprovider tests/numerics/test_interval_formulas.py" ;;
        *) return 1 ;;
    esac
    command make -C "$CHECKOUT" -o setup -o .venv/test.stamp BIN="$PWD/.venv/bin" "$@" ARGS="$arguments"
}
cochannel() {
    case "$1" in
        run | sweep) command cochannel "$@" --bits 1 --placement inline ;;
        capacity) command cochannel "$@" --precision 3 --max-bits 1 --set batch_trials=40 \
            --placement inline ;;
        *) command cochannel "$@" ;;
    esac
}
"""
DESKTOP = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER", "MPLBACKEND")


def follow(page, folder):
    """What the page's blocks print."""
    (folder / ".venv").symlink_to(sys.prefix)
    environment = {name: value for name, value in os.environ.items() if name not in DESKTOP}
    environment["CHECKOUT"] = str(ROOT)
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    programs = {"sh": ["bash", "-ec"], "python": [sys.executable, "-c"]}
    printed = ""
    for language, text in blocks(page):
        if text == tutorial_scheme():
            (folder / "two_user_noma.py").write_text(text)
        elif text != tutorial_on_a_cluster():
            command = [*programs[language], SHORTER + text if language == "sh" else text]
            done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
            assert done.returncode == 0, f"{text}\n{done.stderr}"
            printed += done.stdout + done.stderr
    return printed


@pytest.mark.ray
def test_the_readme_runs(tmp_path):
    printed = follow(README, tmp_path)
    assert "345 users" in printed and " passed" in printed and "Watch at http://127.0.0.1" in printed
    assert list(tmp_path.glob("runs/capacity/report/*.png"))


@pytest.mark.ray
def test_the_tutorial_runs(tmp_path):
    printed = follow(TUTORIAL, tmp_path)
    assert "400 users" in printed and not re.search(
        r"warning: (?!the event)", printed.partition("Watch at")[0]
    )
    for name in ("fading", "compare", "mine"):
        report = tmp_path / "runs" / name / "report"
        assert (report / "report.html").exists() and list(report.glob("*.pdf")) and list(report.glob("*.csv"))
    assert (tmp_path / "compare.pdf").read_bytes().startswith(b"%PDF")
