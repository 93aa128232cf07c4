"""The generated reference is up to date, and names everything that the product writes."""

import json
import re

import pytest
from tools import reference

from cochannel.orchestrator import Scenario, capacity, load
from cochannel.orchestrator.scenario.catalogue import built_in_scenarios
from support.commands import ROOT


@pytest.fixture(scope="module")
def pages():
    return reference.pages()


def test_the_pages_are_those_that_the_code_gives(pages):
    stored = {path.name: path.read_text(encoding="utf-8") for path in reference.FOLDER.glob("*.md")}
    del stored["air-support.md"]  # tests/nodes/test_air_table.py holds this one
    stale = sorted(name for name in {*pages, *stored} if pages.get(name) != stored.get(name))
    assert not stale, "run `make reference`"


def test_every_key_of_every_scenario_has_a_row(pages):
    listed = set(re.findall(r"^\| `([\w.]+?)(?:\.N\.\w+)?` \|", "".join(pages.values()), re.M))
    keys = {
        re.sub(r"\.\d.*", "", key) for name in built_in_scenarios() for key in Scenario.load(name).settings
    }
    assert keys - listed == {"scheme.name", "events"}  # which docs/scenarios.md and live-runs.md define


def test_every_field_that_is_written_is_defined(pages, tmp_path):
    def named_in(title):
        section = pages["formats.md"].partition(f"## {title}\n")[2].partition("\n## ")[0]
        return set(re.findall(r"`(\w+)(?:\.\*)?`", section))

    small = Scenario.load("fh-mfsk", {"scheme.bits_per_word": 5, "scheme.chips": 5, "users": 20})
    (found,) = capacity(small, ber=0.05, precision=0.3, placement="inline", out=tmp_path)
    assert set(found.to_dict()) <= named_in("Answers as JSON")
    assert set(found.points[0].to_dict()) <= named_in("Results as JSON")
    study = load(tmp_path)
    columns = {column.partition(".")[0] for column in [*study.points[0], *study.answers[0]]}
    assert columns <= named_in("Results as CSV")
    for folder in (tmp_path, ROOT / "tests/data/format-2/run"):
        for record in map(json.loads, (folder / "journal.jsonl").read_text().splitlines()):
            also = named_in("Answers as JSON") if record["type"] == "search" else set()
            assert {record["type"], *record} <= named_in("The journal") | also
