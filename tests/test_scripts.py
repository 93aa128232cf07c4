"""The study scripts run, and the benchmarks start."""

import runpy
import subprocess
import sys

import pytest

from support.commands import ROOT

pytestmark = pytest.mark.slow
STUDIES = sorted((ROOT / "scenarios").glob("*_study.py"))
TOPICS = sorted(path.stem for path in (ROOT / "benchmarks").glob("*.py") if "\ndef rows(" in path.read_text())


@pytest.mark.parametrize("script", STUDIES, ids=lambda path: path.stem)
def test_a_study_script_writes_its_report(script, tmp_path, monkeypatch):
    monkeypatch.setattr(
        sys, "argv", [str(script), "--quick", "--placement", "inline", "--out", str(tmp_path)]
    )
    runpy.run_path(str(script), run_name="__main__")
    assert list(tmp_path.rglob("report.html")) and list(tmp_path.rglob("*.svg"))


@pytest.mark.parametrize("topic", TOPICS)
def test_a_benchmark_starts(topic):
    done = subprocess.run(
        [sys.executable, "-m", "benchmarks", "--quick", topic], capture_output=True, text=True, cwd=ROOT
    )
    assert done.returncode == 0, done.stderr
    assert len(done.stdout.splitlines()) > 2
