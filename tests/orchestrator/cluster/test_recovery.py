"""Recovery on the private Ray, and the rules that tell slow from stalled. None of this needs root."""

import json
import os

import pytest

from cochannel.orchestrator import InputError, run
from cochannel.orchestrator.cluster.health_probe import HealthProbe, Pulse, Release
from cochannel.orchestrator.cluster.stall_policy import StallPolicy, Wait
from cochannel.orchestrator.results.run_folder import RunFolder
from support import unreliable
from support.commands import cochannel
from support.watched import flags

IDLE, BUSY, STARVED, FROZEN = (0.01, False, False), (1, False, False), (0.01, True, False), (0, False, True)


@pytest.mark.ray
def test_a_hang_is_retried_a_slow_batch_is_not_and_a_batch_that_always_crashes_is_named(tmp_path):
    env = os.environ | unreliable.install(tmp_path) | {"COCHANNEL_STALL_SECONDS": "1"}
    settings = {"labours_in": 2, "hangs_in": 6, "crashes_in": 12, "marker": str(tmp_path / "hung")}
    arguments = [*flags(settings), "--bits", 20_000, "--out", tmp_path / "run"]
    done = cochannel("run", "unreliable", *arguments, env=env, status=1)
    assert not done.stdout
    *warnings, summary, advice = done.stderr.splitlines()
    assert summary.startswith("error: batch 12 met a fault in each of 6 tries; in the last, base_stations 0")
    assert advice.endswith("--batch 12")
    assert sum("stalled" in line for line in warnings) == 1
    assert sum("died" in line for line in warnings) >= 6

    records = map(json.loads, (tmp_path / "run" / "journal.jsonl").read_text().splitlines())
    batches = [record for record in records if record["type"] == "batch"]
    assert [batch["index"] for batch in batches] == list(range(12))
    undisturbed = cochannel("run", "unreliable", "--bits", 12_000, "--placement", "inline", "--json", env=env)
    assert sum(batch["bits"]["errors"] for batch in batches) == json.loads(undisturbed.stdout)["bit_errors"]


@pytest.mark.ray
def test_a_study_finds_the_batch_of_a_range_that_crashes_and_keeps_those_before_it(tmp_path):
    env = os.environ | unreliable.install(tmp_path)
    arguments = ["--over", "crashes_in=7", "--bits", 9000, "--workers", 1, "--out", tmp_path / "run"]
    done = cochannel("sweep", "unreliable", *arguments, env=env, status=1)
    *_, summary, advice = done.stderr.splitlines()
    assert summary.startswith("error: batch 7 met a fault in each of")
    assert advice.endswith("--batch 7")
    with RunFolder(tmp_path / "run") as folder:
        assert folder.results()[0].counts.batches == 7


def seconds_until_replaced(behaviour, stall_policy=None, *, stalls=0, cold=False, awaited=True):
    share, runnable, frozen = behaviour
    stall_policy, wait = stall_policy or StallPolicy(10), Wait()
    for second in range(1, 5000):
        before, now = (Pulse(share * moment, runnable, frozen) for moment in (second - 1, second))
        wait.add(1, before, now, awaited=awaited)
        if stall_policy.verdict(wait, stalls=stalls, cold=cold):
            return second - 1
    return None


@pytest.mark.parametrize(
    ("behaviour", "circumstances", "seconds"),
    [
        (IDLE, {}, 10),
        (IDLE, {"stalls": 2}, 40),
        (IDLE, {"cold": True}, 120),
        (IDLE, {"awaited": False}, None),
        (BUSY, {}, 600),
        (BUSY, {"stalls": 2}, 2400),
        (STARVED, {}, 600),
        (FROZEN, {"cold": True, "stalls": 2, "awaited": False}, 10),
    ],
)
def test_the_limits_are_those_in_the_manual(behaviour, circumstances, seconds):
    assert seconds_until_replaced(behaviour, **circumstances) == seconds


def test_a_long_wait_that_ended_well_raises_the_limits():
    stall_policy = StallPolicy(10)
    stall_policy.learn(Wait(seconds=100, idle_seconds=100), cold=True)
    assert seconds_until_replaced(IDLE, stall_policy) == 10
    stall_policy.learn(Wait(seconds=900, idle_seconds=15), cold=False)
    assert [seconds_until_replaced(behaviour, stall_policy) for behaviour in (IDLE, BUSY)] == [30, 1800]


@pytest.mark.parametrize("text", ["soon", "0", "nan"])
def test_a_bad_stall_limit_is_refused(monkeypatch, text):
    monkeypatch.setenv("COCHANNEL_STALL_SECONDS", text)
    with pytest.raises(
        InputError, match=f"COCHANNEL_STALL_SECONDS must be from 1 to 1000000, but it is '{text}'"
    ):
        run("fh-mfsk", placement="inline")


def test_releases_match_by_source_and_by_version_where_both_have_one():
    ours = HealthProbe().release()
    assert ours.matches(Release(None, ours.digest))
    assert not ours.matches(Release("99.0", ours.digest))
    assert not ours.matches(Release(ours.version, "0" * 10))
