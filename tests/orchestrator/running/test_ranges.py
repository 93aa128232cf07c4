"""Ranges of batches give the counts, stopping points and resumes of single batches. No Ray is needed."""

import asyncio
import json
import random

import numpy as np
import pytest

from cochannel.nodes import Counts
from cochannel.numerics.intervals import Ratio
from cochannel.orchestrator import InputError, RunError, Scenario, capacity, run, sweep
from cochannel.orchestrator.execution.batch_table import BatchTable
from cochannel.orchestrator.execution.ranges import run_range
from cochannel.orchestrator.results.journal import decode_table, encode_table
from cochannel.orchestrator.results.run_folder import RunFolder
from cochannel.orchestrator.running.session import Session
from cochannel.orchestrator.running.stopping_batch import NARROWEST_INTERVAL, first_stop
from cochannel.orchestrator.scenario.stop_rule import StopRule
from support.coin import Coin
from support.commands import cochannel_json
from support.unreliable import Unreliable

RULES = [
    {"bits": 3e5},
    {"block_errors": 150},
    {"relative_width": 0.5},
    {"air_seconds": 3.33},
]


class UnevenWorkers:
    """They answer out of order, and now and then with only a part of the range."""

    name = "workers"
    window = 5

    def __init__(self):
        self.rng = random.Random(1)
        self.sizes = []

    async def prepare(self, job):
        pass

    async def run_range(self, job, first, count):
        for _ in range(self.rng.randrange(4)):
            await asyncio.sleep(0)
        outcome = run_range(job, first, self.rng.choice([count, count, self.rng.randint(1, count)]))
        self.sizes.append(len(outcome.table))
        return outcome

    def release(self, job):
        pass

    def close(self):
        pass


@pytest.fixture
def workers(monkeypatch):
    executor = UnevenWorkers()

    async def start(session, job):
        return executor

    monkeypatch.setattr(Session, "_defers_ray", False)
    monkeypatch.setattr(Session, "_start_workers", start)
    return executor


def coin(settings=None, **stop):
    return Scenario.load(Coin(users=3, floor=0.01, batch_trials=37), settings).with_stop(**stop)


def ends(results):
    return [(result.counts, result.stop_reason) for result in results]


def record_types(folder):
    return [json.loads(line)["type"] for line in (folder / "journal.jsonl").read_text().splitlines()]


@pytest.mark.parametrize("stop", RULES, ids=str)
def test_a_sweep_stops_where_inline_does_and_runs_little_beyond(stop, workers):
    axes = {"seed": [1, 2, 3]}
    results = sweep(coin(**stop), axes)
    assert ends(results) == ends(sweep(coin(**stop), axes, placement="inline"))
    counted = sum(result.counts.batches for result in results)
    assert max(workers.sizes) > 5
    assert sum(workers.sizes) <= (counted if stop.keys() & {"bits", "air_seconds"} else 2 * counted)


def test_a_range_ends_at_a_timed_event(workers):
    scenario = coin({"events": [{"at_seconds": 1, "users": 5}, {"at_seconds": 2, "users": 2}]}, air_seconds=4)
    assert ends(sweep(scenario, {})) == ends(sweep(scenario, {}, placement="inline"))


def test_a_search_takes_the_same_steps_and_retraces_them(workers, tmp_path):
    def search(**options):
        (found,) = capacity(Coin(knee=15, slope=4, batch_trials=50), ber=1e-2, precision=0.1, **options)
        return found.summary(), ends(found.points)

    assert search(out=tmp_path) == search(placement="inline") == search(placement="inline", out=tmp_path)
    assert "range" in record_types(tmp_path)


def test_a_folder_of_ranges_answers_any_rule_as_an_empty_one_would(workers, tmp_path):
    run(coin(bits=2e4), placement="inline", out=tmp_path)
    sweep(coin(bits=6e5), {"seed": [1, 1]}, out=tmp_path)
    types = record_types(tmp_path)
    assert {"batch", "range"} <= set(types)
    for stop in RULES:
        stored = run(coin(**stop), placement="inline", out=tmp_path)
        assert ends([stored]) == ends([run(coin(**stop), placement="inline")])
    assert [kind for kind in record_types(tmp_path)[len(types) :] if kind != "command"] == []
    more = run(coin(bits=7e5), placement="inline", out=tmp_path)
    with RunFolder(tmp_path) as folder:
        assert folder.results()[0].counts == more.counts == run(coin(bits=7e5), placement="inline").counts


def test_a_batch_from_the_middle_of_a_range_is_replayed(workers, tmp_path):
    small = {"users": 25, "scheme.bits_per_word": 5, "scheme.chips": 5, "batch_trials": 20}
    sweep(Scenario.load("fh-mfsk", small).with_stop(bits=2e5), {}, out=tmp_path)
    lines = map(json.loads, (tmp_path / "journal.jsonl").read_text().splitlines())
    longest = max((line for line in lines if line["type"] == "range"), key=lambda line: line["batches"])
    replayed = cochannel_json("replay", tmp_path, "--batch", longest["index"] + 1, "--no-picture")
    assert replayed["matches_journal"] is True


def test_a_range_that_lacks_a_field_or_has_a_spoilt_one_is_named(workers, tmp_path):
    sweep(coin(bits=1e5), {}, out=tmp_path)
    number = record_types(tmp_path).index("range")
    lines = (tmp_path / "journal.jsonl").read_text().splitlines()
    record = json.loads(lines[number])
    spoilt = [{name: record[name] for name in record.keys() - {field}} for field in record]
    spoilt += [record | {"flows": "AAAA" + record["flows"][4:]}, record | {"batches": 1}]
    for line in spoilt:
        (tmp_path / "journal.jsonl").write_text("\n".join([*lines[:number], json.dumps(line), ""]))
        with pytest.raises(InputError, match=f"damaged at line {number + 1}"):
            RunFolder(tmp_path)


def test_an_exception_is_reported_for_its_own_batch_and_only_if_that_is_needed(workers):
    scenario = Scenario.load(Unreliable(raises_in=40))
    with pytest.raises(RunError, match="failed in batch 40"):
        sweep(scenario.with_stop(bits=1e5), {})
    assert sweep(scenario.with_stop(bits=40_000), {})[0].counts.batches == 40


def random_batches(rng, count):
    """Errors that come singly, in bursts, in whole trials, or in nearly every bit."""
    trials = int(rng.integers(1, 30))
    size = int(rng.choice([1, 2, 10, 1000]))
    chance = rng.choice([0.02, 0.3, 1.0])
    depth = rng.choice([0.01, 0.5, 0.99, 1.0])
    is_ragged = rng.random() < 0.3
    batches = []
    for _ in range(count):
        units = rng.integers(0, size + 1, trials) if is_ragged else np.full(trials, size)
        errors = rng.binomial(units, depth * rng.choice([1, 1, rng.random()])) * (rng.random(trials) < chance)
        counters = {"power": rng.random(), "ties": int(rng.integers(3))} if rng.random() < 0.7 else {}
        flows = rng.integers(0, 70_000, (2, 3))
        ratio = Ratio.of(errors, units)
        batches.append(Counts(1, ratio, ratio, rng.random(), 0.1, 1e5 / 3, counters, *flows))
    return batches


@pytest.mark.parametrize("seed", range(60))
def test_a_stored_table_stops_at_the_first_batch_whose_interval_is_narrow_enough(seed):
    rng = np.random.default_rng(seed)
    batches = random_batches(rng, 80)
    totals = [sum(batches[: row + 1], Counts()) for row in range(len(batches))]
    ratios = [total.bits for total in totals if total.bits.failed_trials >= 20]
    for ratio in ratios:
        assert np.ptp(ratio.interval()) >= NARROWEST_INTERVAL * ratio.variance**0.5
    # A width that some batch just reaches, and that later ones may exceed again.
    width = np.ptp(ratios[len(ratios) // 2].interval()) / ratios[len(ratios) // 2].rate if ratios else 0.1
    rule = StopRule(relative_width=float(width) * 1.000001).reason
    rows = next((row + 1 for row, total in enumerate(totals) if rule(total, 0)), len(batches))
    table = decode_table(json.loads(json.dumps(encode_table(BatchTable.of(batches)))))
    assert first_stop(rule, Counts(), table, (0, 1), width * 1.000001).rows == rows
    assert table.part(0, rows).added_to(Counts()) == totals[rows - 1]
    assert table.part(rows - 1, rows).added_to(Counts()) == batches[rows - 1]


def test_an_interval_that_narrows_and_widens_again_within_a_table_still_stops_the_point():
    even = Counts(1, Ratio.of([5] * 30, [100] * 30))
    burst = Counts(1, Ratio.of([10_000], [10_000]))
    rule = StopRule(relative_width=0.3).reason
    assert not rule(even, 0) and not rule(even + even + burst, 0)
    table = BatchTable.of([even, even, burst])
    assert first_stop(rule, Counts(), table, (0, 3), 0.3)[:3] == (2, 2, "relative_width")
