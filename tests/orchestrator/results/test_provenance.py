"""Counts are never mixed across versions of a scheme or its files, and new keys change no identity."""

import csv
import json
import runpy
import shutil
import sys
import types

import pytest

from cochannel.nodes import InputFile
from cochannel.orchestrator import InputError, Scenario, capacity, run, sweep
from support.coin import Coin
from support.commands import ROOT, cochannel

SCHEME = """
from pathlib import Path

from support.coin import Coin


class Mine(Coin):
    name = "mine"
    table: str = ""

    @property
    def true_ber(self):
        from my_helpers.rates import FLOOR

        own = float((Path(__file__).parent / "tables" / f"rate_{self.users}.txt").read_text())
        return FLOOR + own + 0.01


def finish():
    Path("summary.txt").write_text("done")
"""
FILES = {
    "mine.py": SCHEME,
    "my_helpers/__init__.py": "",
    "my_helpers/rates.py": "from .base import FLOOR\n",
    "my_helpers/base.py": "FLOOR = 0.01\n",
    "tables/rate_1.txt": "0.01",
    "given.dat": "0.01",
    "unrelated.py": "0.01",
    "summary.txt": "0.01",
}


@pytest.fixture
def project(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path
    forget_helpers()


def forget_helpers():
    for name in [name for name in sys.modules if name.startswith("my_helpers")]:
        del sys.modules[name]


def count(kind, batches, settings=None, **options):
    scenario = Scenario.load(kind, {"batch_trials": 50, **(settings or {})}).with_stop(bits=1000 * batches)
    return run(scenario, placement="inline", out="out", **options).counts.batches


def count_mine(batches, script="mine.py", **options):
    """As a new process would."""
    forget_helpers()
    return count(runpy.run_path(script)["Mine"], batches, {"table": "given.dat"}, **options)


def edit(path):
    path.write_text(path.read_text().replace("0.01", "0.125"))


def stored_batches(folder):
    return (folder / "out/journal.jsonl").read_text().count('"type":"batch"')


@pytest.mark.parametrize("name", ["mine.py", "my_helpers/base.py", "tables/rate_1.txt", "given.dat"])
def test_an_edit_stops_new_batches_until_it_is_accepted(project, name):
    count_mine(2)
    edit(project / name)
    with pytest.raises(InputError, match=f"^{name} has changed since out was counted.*--accept-edits"):
        count_mine(3)
    with pytest.warns(UserWarning, match=f"^{name} has changed.*stored counts are shown"):
        count_mine(2)
    assert stored_batches(project) == 2
    assert count_mine(3, accept_edits=True) == 3
    assert count_mine(4) == 4


def test_a_new_point_of_an_edited_scheme_is_refused_too(project):
    count_mine(1)
    edit(project / "mine.py")
    scenario = Scenario.load(runpy.run_path("mine.py")["Mine"], {"batch_trials": 50, "table": "given.dat"})
    with pytest.raises(InputError, match="mine.py has changed"):
        sweep(scenario, {"snr_db": [3]}, placement="inline", out="out")


def test_other_files_outputs_line_ends_and_a_new_name_are_no_edits(project):
    count_mine(1)
    edit(project / "unrelated.py")
    edit(project / "summary.txt")
    (project / "mine.py").unlink()
    (project / "renamed.py").write_bytes(SCHEME.replace("\n", "\r\n").encode())
    assert count_mine(2, "renamed.py") == 2


def test_a_scheme_that_failed_before_any_count_may_be_mended(project):
    broken = SCHEME.replace("return FLOOR + own + 0.01", "return None")
    (project / "mine.py").write_text(broken)
    with pytest.raises(RuntimeError, match="NoneType"):
        count_mine(1)
    (project / "mine.py").write_text(SCHEME)
    assert count_mine(1) == 1


def test_a_folder_without_digests_continues_and_is_guarded_from_then_on(project):
    count_mine(1)
    lines = (journal := project / "out/journal.jsonl").read_text().splitlines(keepends=True)
    journal.write_text("".join(line for line in lines if json.loads(line)["type"] != "sources"))
    assert count_mine(2) == 2
    edit(project / "mine.py")
    with pytest.raises(InputError, match="mine.py has changed"):
        count_mine(3)


def test_a_scheme_in_a_notebook_is_known_by_its_code(project):
    def cell(constant, factor, other=0):
        notebook = types.ModuleType("notebook")
        code = f"OTHER = {other}\nRATE = {constant}\ndef rate(): return RATE * {factor}\n"
        code += "class Mine(Coin):\n    name = 'mine'\n    true_ber = property(lambda self: rate())\n"
        code += "    def theory(self): return dict()\n"
        vars(notebook)["Coin"] = Coin
        exec(code, vars(notebook))
        return vars(notebook)["Mine"]

    count(cell(0.01, 2), 1)
    assert count(cell(0.01, 2, other=1), 2) == 2
    for edited in (cell(0.02, 2), cell(0.01, 3)):
        with pytest.raises(InputError, match="code in this notebook or console has changed"):
            count(edited, 3)


class Tabled(Coin):
    name = "tabled"
    rates: InputFile | None = None

    @property
    def true_ber(self):
        return float(self.rates.read_text().partition("#")[0]) * self.users if self.rates else 0.0


def test_an_edited_input_file_is_named_and_can_be_accepted(project):
    count(Tabled, 1, {"rates": "given.dat"})
    (project / "given.dat").write_text("0.01 # measured")
    with pytest.raises(InputError, match=r"given.dat \(rates\) has changed.*--accept-edits"):
        count(Tabled, 2, {"rates": "given.dat"})
    count(Tabled, 2, {"rates": "given.dat"}, accept_edits=True)
    assert count(Tabled, 3, {"rates": "given.dat"}) == stored_batches(project) == 3


def test_the_versions_of_a_file_on_an_axis_are_told_apart(project):
    scenario = Scenario.load(Tabled).with_stop(bits=1)
    for _ in range(2):
        sweep(scenario, {"rates": ["given.dat"]}, placement="inline", out="out")
        capacity(scenario, ber=0.1, over={"rates": ["given.dat"]}, bits=1, placement="inline", out="search")
        edit(project / "given.dat")
    with (project / "out/results.csv").open(newline="") as file:
        rates = {row["rates"].rpartition("/")[2]: float(row["ber"]) for row in csv.DictReader(file)}
    expected = {"given.dat (version 1)": 0.01, "given.dat (version 2)": 0.125}
    assert rates == pytest.approx(expected, rel=0.3)
    assert (project / "search/journal.jsonl").read_text().count('"type":"search"') == 2


def test_a_new_key_at_its_default_changes_no_identity(project):
    shutil.copytree(ROOT / "tests/data/format-1/run", "old")
    header = json.loads((project / "old/journal.jsonl").read_text().partition("\n")[0])
    released = Scenario.load("old/scenario.toml")

    class Later(type(released.scheme)):
        brand_new: float = 1.5

    later = Scenario.load(Later, released.settings | {"brand_new": 1.5}).with_stop(bits=1)
    before = (project / "old/journal.jsonl").read_text()
    users = next(json.loads(line) for line in before.splitlines() if '"point"' in line)["settings"]["users"]
    sweep(later, {"users": [users]}, placement="inline", out="old")
    assert "brand_new" not in header["identity"]
    assert '"batch"' not in (project / "old/journal.jsonl").read_text().removeprefix(before)
    with pytest.raises(InputError, match="there brand_new is 1.5, and here it is 2.0"):
        run(later.with_settings({"brand_new": 2}), placement="inline", out="old")


def test_only_the_points_whose_numerics_changed_are_closed(project, monkeypatch):
    def study(users, bits):
        scenario = Scenario.load(Coin, {"batch_trials": 50}).with_stop(bits=bits)
        return sweep(scenario, {"users": users}, placement="inline", out="out")

    study([1, 5], 1)
    monkeypatch.setattr(Coin, "numerics_version", property(lambda self: 2 if self.users >= 5 else 1))
    assert [result.bits for result in study([1, 2], 4000)] == [4000, 4000]
    for users in (5, 6):
        with pytest.raises(InputError, match=r"numerics version 1\.1, and this release has 1\.2"):
            study([users], 1e5)


def test_the_flag_is_offered():
    assert "--accept-edits" in cochannel("sweep", "--help").stdout
