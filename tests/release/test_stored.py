"""Folders and recordings that 0.1.0 wrote open, report and continue."""

import csv
import shutil

import numpy as np
import pytest
from release import commands
from release.commands import SAMPLES, journal, sample

from cochannel.orchestrator import Scenario, decode_capture, report
from support.commands import cochannel_json

FOLDERS = list(commands.WRITTEN_BY)
COUNTED = ("users", "bits", "bit_errors", "blocks", "block_errors", "trials")


def copy_of(name, tmp_path):
    return shutil.copytree(SAMPLES / name, tmp_path / name)


def counted(printed):
    """The counts of each point, or the answer of each search, in what --json printed."""
    items = printed if isinstance(printed, list) else [printed]
    if "outcome" in items[0]:
        return [(item["users"], item["users_interval"], item["outcome"]) for item in items]
    return [[item[name] for name in COUNTED] for item in items]


def batches(folder):
    return [record for record in journal(folder) if record["type"] == "batch"]


def table(folder):
    with (folder / "results.csv").open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
@pytest.mark.parametrize("name", FOLDERS)
def test_a_folder_answers_its_own_command_from_what_it_holds(name, tmp_path):
    folder = copy_of(name, tmp_path)
    (folder / "results.csv").unlink()
    printed = cochannel_json(*commands.WRITTEN_BY[name], "--out", folder)
    assert counted(printed) == counted(sample("printed")[f"{name} written"])
    assert batches(folder) == batches(SAMPLES / name)
    for row, released in zip(table(folder), table(SAMPLES / name), strict=True):
        assert set(released) - set(row) == set()
        assert [row[column] for column in COUNTED] == [released[column] for column in COUNTED]


@pytest.mark.slow
@pytest.mark.parametrize("name", FOLDERS)
def test_a_folder_continues_as_it_would_have(name, tmp_path):
    folder = copy_of(name, tmp_path)
    printed = cochannel_json(*commands.CONTINUED_BY[name], "--out", folder)
    assert counted(printed) == counted(sample("printed")[f"{name} continued"])
    stored = journal(SAMPLES / name)
    assert journal(folder)[: len(stored)] == stored
    assert len(batches(folder)) > len(batches(SAMPLES / name))
    points = [record["changes"] for record in journal(folder) if record["type"] == "point"]
    assert all(points.count(point) == 1 for point in points)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*FOLDERS, "reproduction"])
def test_a_folder_is_reported_and_its_scenario_loads(name, tmp_path):
    folder = min(copy_of(name, tmp_path).rglob("journal.jsonl")).parent
    page = report(folder).read_text()
    for row in table(folder):
        assert f"{int(row['bits']):,}" in page
    assert Scenario.load(folder / "scenario.toml")["scheme.name"] == "fh-mfsk"


def test_a_stored_batch_is_replayed(tmp_path):
    replayed = cochannel_json("replay", copy_of("run", tmp_path), "--batch", 2, "--no-picture")
    assert replayed["matches_journal"] is True


@pytest.mark.slow
def test_a_reproduction_continues_in_its_own_folders(tmp_path):
    """Their names are hashes of scenarios, which a key that is added later must not change."""
    runs = copy_of("reproduction", tmp_path) / "runs"
    stored = {folder.name: journal(folder) for folder in runs.iterdir()}

    def has_gone_further():
        return len(list(runs.iterdir())) > len(stored)

    findings = commands.reproduce_until(has_gone_further, tmp_path)
    for name, records in stored.items():
        added = [record["type"] for record in journal(runs / name)[len(records) :]]
        assert "command" in added, f"{name} was not opened"
    assert set(sample("fields")["reproduce"]) - commands.fields_of(findings) == set()


@pytest.mark.parametrize("layout", commands.RECORDINGS)
def test_a_recording_decodes_to_the_same_bits(layout):
    released = sample("decoded")[layout]
    bits = decode_capture(SAMPLES / "recordings" / layout).bits
    assert list(bits.shape) == released["shape"]
    assert np.packbits(bits).tobytes().hex() == released["bits"]
