"""The run folder: continuing, refusing, surviving damage, and opening what format 1 stored."""

import csv
import json
import random
import shutil
import subprocess

import pytest

from cochannel.orchestrator import InputError, Scenario, capacity, report, run, sweep
from cochannel.orchestrator.results.run_folder import RunFolder
from support.coin import Coin
from support.commands import COCHANNEL, ROOT, cochannel, cochannel_json, require, start, wait_for

SAMPLES = ROOT / "tests/data/format-1"
SMALL = ["fh-mfsk", "--set", "scheme.bits_per_word=5", "--set", "users=25", "--set", "batch_trials=20"]
SMALL += ["--set", "scheme.chips=5", "--placement", "inline"]


def coin(bits=2e5, **settings):
    return Scenario.load(Coin(users=3, floor=0.01, batch_trials=500), settings).with_stop(bits=bits)


def records(folder, kind):
    lines = (folder / "journal.jsonl").read_text().splitlines()
    return [record for record in map(json.loads, lines) if record["type"] == kind]


def rows(folder):
    with (folder / "results.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def counted(result):
    return {key: result[key] for key in ("bits", "bit_errors", "blocks", "block_errors", "ber_interval")}


def test_the_folder_holds_the_scenario_the_versions_and_the_results(tmp_path):
    results = sweep(coin(seed=9), {"users": [2, 4]}, placement="inline", out=tmp_path)
    assert Scenario.load(tmp_path / "scenario.toml").settings == coin(seed=9).settings
    assert {"cochannel", "python", "numpy", "numba", "ray"} <= set(
        records(tmp_path, "command")[0]["versions"]
    )
    assert [
        (row["users"], row["seed"], int(row["bit_errors"]), row["stop_reason"]) for row in rows(tmp_path)
    ] == [(str(result.users), "9", result.bit_errors, "bits") for result in results]


def test_asking_for_more_adds_only_what_is_missing(tmp_path):
    for bits in (2e5, 2e5, 6e5, 1e5):
        kept = run(coin(bits), placement="inline", out=tmp_path)
        assert kept.counts == run(coin(bits), placement="inline").counts
    assert [record["index"] for record in records(tmp_path, "batch")] == list(range(20))
    assert [row["bits"] for row in rows(tmp_path)] == ["600000"]


def test_a_search_retraces_its_steps_and_sharpens_without_repeating(tmp_path):
    def search(precision, out):
        (found,) = capacity(
            Coin(knee=15, slope=4), ber=1e-2, precision=precision, placement="inline", out=out
        )
        return found.summary()

    first, before = search(0.2, tmp_path), records(tmp_path, "batch")
    assert (search(0.2, tmp_path), records(tmp_path, "batch")) == (first, before)
    assert search(0.03, tmp_path) == search(0.03, None)
    after = [(record["point"], record["index"]) for record in records(tmp_path, "batch")]
    assert len(set(after)) == len(after) > len(before)


def test_title_stop_rule_and_file_name_are_no_part_of_the_identity(tmp_path):
    first = run(coin(), placement="inline", out=tmp_path / "out")
    (other := tmp_path / "renamed.toml").write_text(coin(title="Another").to_toml())
    again = run(Scenario.load(other).with_stop(air_seconds=3.5), placement="inline", out=tmp_path / "out")
    assert again.counts == first.counts and len(records(tmp_path / "out", "batch")) == 7


@pytest.mark.parametrize("change", [{"seed": 2}, {"users": 4}, {"batch_trials": 100}])
def test_a_different_scenario_is_refused_and_nothing_changes(tmp_path, change):
    run(coin(), placement="inline", out=tmp_path)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(InputError, match=f"different scenario: there {next(iter(change))} is"):
        run(coin(**change), placement="inline", out=tmp_path)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_csv_has_the_latest_title_and_no_stale_stop_key(tmp_path):
    sweep(coin(title="Old"), {"stop.bits": [1, 1e5]}, placement="inline", out=tmp_path)
    run(coin(title="New"), placement="inline", out=tmp_path)
    (row,) = rows(tmp_path)
    assert row["title"] == "New" and "stop.bits" not in row


def test_a_coarser_search_does_not_replace_a_finer_one(tmp_path):
    fine, coarse = (
        capacity(Coin, ber=1e-3, precision=precision, placement="inline", out=tmp_path)[0]
        for precision in (0.05, 0.4)
    )
    assert fine.interval != coarse.interval
    assert [tuple(record["interval"]) for record in records(tmp_path, "search")] == [fine.interval]


def test_a_line_without_one_of_its_fields_is_named(tmp_path):
    lines = (SAMPLES / "run/journal.jsonl").read_text().splitlines()
    for number in (0, 1, 2, 3, 4, len(lines) - 1):
        record = json.loads(lines[number])
        for field in record.keys() - {"time"}:
            cut = json.dumps({name: value for name, value in record.items() if name != field})
            (tmp_path / "journal.jsonl").write_text(
                "\n".join([*lines[:number], cut, *lines[number + 1 :], ""])
            )
            with pytest.raises(InputError, match=f"damaged at line {number + 1}"):
                RunFolder(tmp_path)


def test_someone_elses_results_are_not_overwritten(tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(InputError, match="would be lost"):
        run(coin(), placement="inline", out=tmp_path)
    assert (tmp_path / "results.csv").read_text() == "mine"


@pytest.mark.slow
def test_other_numerics_still_open_and_report_but_are_never_extended(tmp_path, monkeypatch):
    old = run(coin(), placement="inline", out=tmp_path)
    monkeypatch.setattr(Coin, "numerics_version", 2)
    with pytest.warns(UserWarning, match="stored counts are shown"):
        assert run(coin(), placement="inline", out=tmp_path).counts == old.counts
    assert f"{old.bit_errors:,}" in report(tmp_path).read_text()
    with pytest.raises(InputError, match=r"numerics version 1\.1, and this release has 1\.2"):
        run(coin(1e6), placement="inline", out=tmp_path)
    assert len(records(tmp_path, "batch")) == old.counts.batches


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:line .* was cut short")
def test_a_journal_cut_at_any_byte_continues_to_the_same_counts(tmp_path):
    def study():
        results = sweep(coin(6e4), {"users": [2, 3]}, placement="inline", out=tmp_path)
        return [result.counts for result in results]

    whole, journal = study(), tmp_path / "journal.jsonl"
    data = journal.read_bytes()
    ends = [place + extra for place, byte in enumerate(data) if byte == 10 for extra in (0, 1)]
    for cut in [0, *ends, *random.Random(1).sample(range(len(data)), 40)]:
        journal.write_bytes(data[:cut])
        assert study() == whole
        assert journal.read_bytes().startswith(data[: data.rfind(b"\n", 0, cut) + 1])


def test_a_torn_line_is_reported_and_damage_elsewhere_is_refused(tmp_path):
    run(coin(), placement="inline", out=tmp_path)
    lines = (journal := tmp_path / "journal.jsonl").read_text().splitlines(keepends=True)
    lines = [line for line in lines if '"type":"sources"' not in line]
    journal.write_text("".join(lines[:5]) + lines[5][:30])
    with pytest.warns(UserWarning, match="line 6 .* was cut short"), RunFolder(tmp_path) as folder:
        assert folder.results()[0].counts.batches == 2
    for damaged in (lines[4][:30] + "\n", lines[3], '{"type": "batch"}\n'):
        journal.write_text("".join([*lines[:4], damaged, *lines[5:]]))
        with pytest.raises(InputError, match="damaged at line 5"):
            run(coin(), placement="inline", out=tmp_path)


@pytest.mark.slow
def test_a_second_writer_is_refused_and_kill_9_loses_only_the_lock(tmp_path):
    command, journal = ["run", *SMALL, "--out", tmp_path], tmp_path / "journal.jsonl"
    for size in (5_000, 60_000):
        writer = start(*command, "--bits", "1e15")
        try:
            wait_for(lambda size=size: journal.exists() and journal.stat().st_size > size)
            with pytest.raises(InputError, match="another run is writing"):
                RunFolder(tmp_path, Scenario.load(tmp_path / "scenario.toml"))
        finally:
            writer.kill()
            writer.communicate()
    bits = 2500 * (journal.read_text().count('"batch"') + 5)
    undisturbed = run(Scenario.load(tmp_path / "scenario.toml").with_stop(bits=bits), placement="inline")
    resumed = cochannel_json(*command, "--bits", bits)
    assert counted(resumed) == counted(undisturbed.to_dict()) and resumed["bit_errors"] > 0


@pytest.mark.slow
def test_a_full_disk_loses_nothing_and_says_so(tmp_path):
    require("unshare", "mount", root=True)
    (disk := tmp_path / "disk").mkdir()
    script = (
        'mount -t tmpfs -o size=32k none "$0" && "$@" --out "$0"; status=$?; cp -r "$0" kept; exit $status'
    )
    command = ["run", *SMALL, "--bits", "5e5"]
    done = subprocess.run(
        ["unshare", "--mount", "sh", "-c", script, disk, COCHANNEL, *command],
        capture_output=True,
        text=True,
        cwd=tmp_path,
    )
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert "No space left on device" in done.stderr and "written before are safe" in done.stderr
    before = records(tmp_path / "kept", "batch")
    resumed = cochannel_json(*command, "--out", tmp_path / "kept")
    undisturbed = run(Scenario.load(tmp_path / "kept/scenario.toml"), placement="inline")
    assert counted(resumed) == counted(undisturbed.to_dict())
    assert len(before) > 20 and records(tmp_path / "kept", "batch")[: len(before)] == before


def test_a_scenario_file_of_format_1_still_opens():
    scenario = Scenario.load(SAMPLES / "scenario.toml")
    assert (scenario.title, scenario["users"], scenario["scheme.decoder"]) == ("Sample", 12, "conventional")
    assert scenario["events"] == [{"at_seconds": 0.5, "users": 20}]


@pytest.mark.slow
def test_a_run_folder_of_format_1_still_opens_whole(tmp_path):
    shutil.copytree(SAMPLES / "run", stored := tmp_path / "run")
    with RunFolder(stored) as folder:
        found = [(result.users, result.bits, result.bit_errors) for result in folder.results()]
    assert sorted(found) == [(int(r["users"]), int(r["bits"]), int(r["bit_errors"])) for r in rows(stored)]
    assert "Most users at BER 0.05" in report(stored).read_text()


def test_a_folder_from_a_later_release_asks_for_an_upgrade(tmp_path):
    (tmp_path / "journal.jsonl").write_text('{"type": "folder", "format": 99}\n')
    assert "upgrade Cochannel" in cochannel("report", tmp_path, status=2).stderr
