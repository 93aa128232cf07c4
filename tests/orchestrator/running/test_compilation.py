"""A run says when it compiles, and its run time leaves that out."""

import os
import subprocess
import time
from dataclasses import dataclass, replace
from types import SimpleNamespace

import pytest

from cochannel.numerics.cache import CACHE_VARIABLE
from cochannel.numerics.compiling import compiling
from cochannel.orchestrator import Scenario, run
from cochannel.orchestrator.running import compilation
from cochannel.orchestrator.running.compilation import NOTICE, Compilations, RunClock
from support import unreliable
from support.coin import Bursts, Coin
from support.commands import COCHANNEL

COMPILE_SECONDS = 1.0


@dataclass(frozen=True)
class SlowToCompile(Bursts):
    def propagate(self, air):
        with compiling():
            time.sleep(COMPILE_SECONDS)
        return super().propagate(air)


class ColdCoin(Coin):
    def network(self):
        network = super().network()
        return replace(network, slots=[replace(network.slots[0], medium=SlowToCompile(0.01))])


@pytest.mark.parametrize("placement", ["inline", pytest.param("actors", marks=pytest.mark.ray)])
def test_the_run_time_leaves_compilation_out(placement, caplog, monkeypatch):
    moments = []

    def monotonic():
        moments.append(time.monotonic())
        return moments[-1]

    monkeypatch.setattr(compilation, "time", SimpleNamespace(monotonic=monotonic))
    result = run(Scenario.load(ColdCoin(batch_trials=5)), bits=1, placement=placement)
    assert 0 < result.run_seconds <= moments[-1] - moments[0] - 0.9 * COMPILE_SECONDS
    assert caplog.messages == [NOTICE]


def test_compilations_side_by_side_count_once_and_cost_no_point_its_own_work(monkeypatch):
    now = SimpleNamespace(seconds=100.0)
    monkeypatch.setattr(compilation, "time", SimpleNamespace(monotonic=lambda: now.seconds))
    compilations = Compilations(quiet=True)
    held_up = RunClock(compilations, 0.0)
    elsewhere = RunClock(compilations, 0.0)
    now.seconds = 109.0
    assert elsewhere.read(work_seconds=9.0) == 9.0
    now.seconds = 110.0
    compilations.add(SimpleNamespace(compile_seconds=8.0))
    compilations.add(SimpleNamespace(compile_seconds=8.0))
    assert held_up.read(work_seconds=1.0) == 2.0
    assert elsewhere.read(work_seconds=1.0) == 10.0
    now.seconds = 113.0
    assert held_up.read(work_seconds=1.0) == 5.0


@pytest.mark.slow
def test_only_the_first_run_says_that_it_compiles(tmp_path):
    env = os.environ | unreliable.install(tmp_path) | {CACHE_VARIABLE: str(tmp_path / "cache")}
    command = [COCHANNEL, "run", "unreliable", "--bits", "1", "--placement", "inline"]
    said = [subprocess.run(command, env=env, capture_output=True, text=True).stderr for _ in range(2)]
    assert said == [NOTICE + "\n", ""]
