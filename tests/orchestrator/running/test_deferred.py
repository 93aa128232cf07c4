"""A study with default options counts in the driver, and starts workers only when they would pay."""

import asyncio
import json
import os
import signal

import psutil
import pytest

from cochannel.orchestrator import RunError, Scenario, capacity, sweep
from cochannel.orchestrator.cluster.connection import Connection
from cochannel.orchestrator.execution import machine
from cochannel.orchestrator.execution.executors import InlineExecutor
from cochannel.orchestrator.execution.ranges import run_range
from cochannel.orchestrator.running import deferred
from cochannel.orchestrator.running.session import Session
from support import unreliable
from support.coin import Coin
from support.commands import start, wait_for
from support.watched import counts

SEEDS = {"seed": [1, 2, 3]}


class Workers:
    name = "workers"
    window = 5

    def __init__(self):
        self.jobs = set()
        self.batches = 0

    async def prepare(self, job):
        self.jobs.add(job)

    async def run_range(self, job, first, count):
        assert job in self.jobs
        await asyncio.sleep(0)
        self.batches += count
        return run_range(job, first, count)

    def release(self, job):
        self.jobs.discard(job)


@pytest.fixture(autouse=True)
def two_cores_and_no_cluster(monkeypatch):
    monkeypatch.setattr(machine, "cores", lambda: 2)
    monkeypatch.delenv("RAY_ADDRESS", raising=False)


@pytest.fixture
def workers(monkeypatch):
    """They stand in for Ray's, and note whether they were asked for."""
    stand_in = Workers()
    stand_in.starts = 0

    async def start_workers(session, job):
        stand_in.starts += 1
        return stand_in

    monkeypatch.setattr(Session, "_start_workers", start_workers)
    return stand_in


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(deferred, "RAY_START_SECONDS", 0.0)
    monkeypatch.setattr(deferred, "_ROUND_SECONDS", 0.001)
    inline_run = InlineExecutor.run

    async def slowly(executor, job, batch):
        """So that a round sees a batch in hand, however quick the machine."""
        await asyncio.sleep(0.003)
        return await inline_run(executor, job, batch)

    monkeypatch.setattr(InlineExecutor, "run", slowly)


def coin(**stop):
    return Scenario.load(Coin(users=3, floor=0.01, batch_trials=37)).with_stop(**stop)


def ends(results):
    return [(result.counts, result.stop_reason) for result in results]


def test_a_tiny_sweep_and_a_tiny_search_stay_in_the_driver(workers):
    results = sweep(coin(bits=5000), SEEDS)
    (found,) = capacity(Coin(knee=15, slope=4, batch_trials=500), ber=1e-2, precision=0.2)
    assert {(result.placement, result.actors) for result in [*results, *found.points]} == {("inline", 0)}
    assert not workers.starts
    assert ends(results) == ends(sweep(coin(bits=5000), SEEDS, placement="inline"))


@pytest.mark.parametrize("options", [{"workers": 1}, {"address": "local"}, {"address": "head:6379"}], ids=str)
def test_a_study_that_names_its_workers_or_its_ray_runs_every_batch_there(options, workers):
    (result,) = sweep(coin(bits=5000), {}, **options)
    assert (result.placement, workers.batches) == ("workers", result.counts.batches)


@pytest.mark.slow
@pytest.mark.parametrize("stop", [{"bits": 3e5}, {"block_errors": 150}, {"relative_width": 0.5}], ids=str)
def test_a_sweep_that_moves_to_workers_stops_where_inline_does(stop, workers, impatient, tmp_path):
    results = sweep(coin(**stop), SEEDS, out=tmp_path)
    assert workers.starts == 1 and workers.batches and results[-1].placement == "workers"
    inline = ends(sweep(coin(**stop), SEEDS, placement="inline"))
    assert ends(results) == inline == ends(sweep(coin(**stop), SEEDS, placement="inline", out=tmp_path))


def test_a_search_that_moves_to_workers_takes_the_same_steps(workers, impatient):
    def search(**options):
        (found,) = capacity(Coin(knee=15, slope=4, batch_trials=50), ber=1e-2, precision=0.1, **options)
        return found.summary(), ends(found.points)

    assert search() == search(placement="inline")
    assert workers.batches


@pytest.mark.slow
def test_one_core_never_starts_workers(workers, impatient, monkeypatch):
    monkeypatch.setattr(machine, "cores", lambda: 1)
    sweep(coin(bits=3e5), SEEDS)
    assert not workers.starts


@pytest.mark.slow
def test_a_study_whose_ray_cannot_start_says_so_and_goes_on(impatient, monkeypatch, caplog):
    def no_room(*_):
        raise RunError("no room")

    monkeypatch.setattr(Connection, "__init__", no_room)
    results = sweep(coin(bits=3e5), SEEDS)
    assert "warning: the study goes on inline: no room" in caplog.messages
    assert ends(results) == ends(sweep(coin(bits=3e5), SEEDS, placement="inline"))


@pytest.mark.ray
def test_a_study_that_ends_while_ray_starts_leaves_nothing_behind(impatient):
    before = psutil.Process().children()
    (result,) = sweep(Scenario.load(unreliable.Unreliable(nap_seconds=0.02)).with_stop(bits=20_000), {})
    assert result.counts.batches == 20
    assert set(psutil.Process().children()) <= set(before)


@pytest.mark.ray
@pytest.mark.skipif(machine.cores() < 2, reason="one core gains nothing from workers")
def test_a_long_sweep_begins_in_the_driver_and_goes_on_in_rays_workers(tmp_path):
    env = os.environ | unreliable.install(tmp_path)
    journal = tmp_path / "run" / "journal.jsonl"
    arguments = ["unreliable", "--set", "nap_seconds=0.02", "--bits", "1e15", "--out", journal.parent]

    def has_a_range():
        assert process.poll() is None, process.stderr.read()
        return journal.exists() and '"type":"range"' in journal.read_text()

    with start("sweep", *arguments, "--json", env=env) as process:
        try:
            wait_for(has_a_range)
        finally:
            process.send_signal(signal.SIGINT)
        printed, errors = process.communicate()
    (result,) = json.loads(printed)
    assert (result["placement"], errors) == ("workers", "") and result["actors"] >= 2
    (inline,) = sweep(
        Scenario.load(unreliable.Unreliable).with_stop(bits=result["bits"]), {}, placement="inline"
    )
    assert counts(result) == counts(inline.to_dict())
