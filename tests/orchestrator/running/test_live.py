"""Timed events and paced runs."""

import asyncio
import math
import shlex
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cochannel.nodes.counts import Counts
from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator import InputError, Scenario, report, run, sweep
from cochannel.orchestrator.cli.shared import load_scenario
from cochannel.orchestrator.monitoring import status
from cochannel.orchestrator.results.run_folder import RunFolder
from cochannel.orchestrator.running import pacing
from cochannel.orchestrator.running.replay_command import replay_advice
from cochannel.orchestrator.scenario import build
from cochannel.orchestrator.scenario.timeline import Timeline
from support.coin import BITS, Coin
from support.commands import cochannel, cochannel_json

TRIALS = 100  # so a batch of Coin takes 0.1 s of air time
BUSY = {"users": 2, "batch_trials": TRIALS, "floor": 0.05}


def coin(events, air_seconds=1.0):
    return Scenario.load(Coin, BUSY | {"events": events}).with_stop(air_seconds=air_seconds)


def test_a_run_with_events_is_the_batches_of_the_scenarios_in_force():
    events = [{"at_seconds": 0.65, "snr_db": -3}, {"at_seconds": 0.3, "users": 25}]
    in_force = 3 * [{}] + 4 * [{"users": 25}] + 3 * [{"users": 25, "snr_db": -3}]
    batches = [build(Scenario.load(Coin, BUSY | keys)).run(Batch(n)) for n, keys in enumerate(in_force)]
    result = run(coin(events), placement="inline")
    assert result.counts == sum((batch.counts for batch in batches), Counts())
    assert result.bits == (3 * 2 + 7 * 25) * TRIALS * BITS
    assert (result.snr, result.theory) == ({}, {})


@pytest.mark.slow
def test_a_sweep_with_events_is_not_passed_off_as_steady(tmp_path):
    with pytest.warns(UserWarning, match="users is varied, but only until the event at 0.1 s"):
        sweep(
            coin([{"at_seconds": 0.1, "users": 9}], 0.2), {"users": [2, 5]}, out=tmp_path, placement="inline"
        )
    assert (tmp_path / "results.csv").read_text().startswith("title,seed,users,events,")
    page = report(tmp_path).read_text()
    assert "against users: coin, over all its timed events" in page and "rates are over all phases" in page


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.dictionaries(st.integers(1, 3000), st.integers(1, 400), max_size=5))
def test_an_event_takes_effect_with_the_first_batch_that_starts_at_or_after_it(trials_from):
    """The events change the length of a batch too. Whole milliseconds keep the reference exact."""
    events = [{"at_seconds": start / 1000, "batch_trials": trials} for start, trials in trials_from.items()]
    timeline, now, batch = Timeline(coin(events)), 0, 0
    while now <= 3400:
        expected = trials_from.get(max((start for start in trials_from if start <= now), default=0), TRIALS)
        assert timeline.at(batch).job.network.traffic.trials == expected
        now, batch = now + expected, batch + 1


def test_a_run_continued_between_two_events_counts_as_an_unbroken_one(tmp_path):
    events = [{"at_seconds": 0.2, "users": 9}, {"at_seconds": 0.7, "users": 4}]
    run(coin(events, 0.5), placement="inline", out=tmp_path)
    continued = run(coin(events), placement="inline", out=tmp_path)
    assert continued.counts == run(coin(events), placement="inline").counts
    with pytest.raises(InputError, match="holds a different scenario: there events is"):
        run(coin(events[:1]), placement="inline", out=tmp_path)


def test_in_the_shipped_scenario_the_jammer_and_then_the_load_break_the_target(tmp_path):
    result = run("live-jamming", placement="inline", out=tmp_path)
    with RunFolder(tmp_path) as folder:
        batches = [folder.points[0].read(index)[0] for index in range(result.counts.batches)]

    def ber(start):
        """Over the 15 s from ``start``, less the edges."""
        first, last = (math.ceil(seconds / batches[0].air_seconds) for seconds in (start + 1, start + 14))
        return sum(batches[first:last], Counts()).bits.rate

    assert result.air_seconds == pytest.approx(120)
    assert max(ber(0), ber(15), ber(30), ber(60)) < 1e-3 < min(ber(45), ber(90), ber(105))


def test_events_survive_show_and_the_replay_command(tmp_path):
    scenario = Scenario.load("fh-mfsk", {"events": [{"at_seconds": 2, "users": 7, "channel.p_row": 0.1}]})
    (shown := tmp_path / "shown.toml").write_text(scenario.to_toml())
    assert Scenario.load(shown).events[0].scenario.scheme == scenario.events[0].scenario.scheme
    words = shlex.split(replay_advice(scenario, 3))
    assert load_scenario("fh-mfsk", [words[words.index("--set") + 1]])["events"] == scenario["events"]


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ({"at_seconds": 1}, "events"),
        (3, r"events must be a list of tables, each written \[\[events\]\], but it is 3"),
        ([{"users": 3}], "event 1: .*at_seconds"),
        ([{"at_seconds": 0, "users": 3}], "event 1: at_seconds .* but it is 0"),
        ([{"at_seconds": 1}], "the event at 1 s must set at least one key"),
        ([{"at_seconds": 1, "user": 3}], "the event at 1 s: .*did you mean users"),
        ([{"at_seconds": 1, "users": 201}], "the event at 1 s: users must be at most 200"),
        ([{"at_seconds": 1, "seed": 2}], "sets seed to 2, but that key cannot change"),
        ([{"at_seconds": 1, "stop": {"bits": 2}}], "sets stop.bits to 2, but that key cannot change"),
        ([{"at_seconds": 1, "users": 3}] * 257, "at most 256 tables, but it has 257"),
    ],
)
def test_a_bad_event_is_refused(events, message):
    with pytest.raises(InputError, match=message):
        coin(events)


async def test_the_pacer_holds_early_batches_reports_a_late_one_and_catches_up(monkeypatch):
    clock = SimpleNamespace(now=0.0)

    async def sleep(seconds):
        clock.now += max(seconds, 0)

    for module in (pacing, status):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(pacing, "asyncio", SimpleNamespace(sleep=sleep))
    pacer, counted = pacing.Pacer(0.5, status.RunStatus()), []
    for work_seconds in (30, 1, 5, 1, 0, 1):  # the first one compiles
        await asyncio.wait_for(pacer.pace(sleep(work_seconds), air_seconds=1), 60)
        counted.append(clock.now)
    assert counted == [32, 34, 39, 40, 40, 42]
    assert pacer.worst_lag_seconds == 3


def test_pacing_holds_a_run_back_and_leaves_its_counts_alone():
    free, paced = (run(coin([]), placement="inline", realtime=speed) for speed in (False, 2))
    assert paced.counts == free.counts
    assert paced.run_seconds >= 0.499
    assert "worst_lag_seconds" not in free.to_dict()
    assert run(coin([]), placement="inline", realtime=1e6).worst_lag_seconds > 0


@pytest.mark.slow
def test_the_command_line_paces_a_run():
    arguments = ["run", "live-jamming", "--set", "stop.air_seconds=0.9", "--placement", "inline"]
    result = cochannel_json(*arguments, "--realtime")
    assert result["run_seconds"] >= 0.9 and result["worst_lag_seconds"] >= 0
    assert "--speed must be from 1e-06 to 1e+06" in cochannel(*arguments, "--speed", 0, status=2).stderr


def test_a_study_cannot_be_paced():
    with pytest.raises(InputError, match="only a single run can be paced"):
        sweep(coin([]), {"users": [1, 2]}, placement="inline", realtime=True)
