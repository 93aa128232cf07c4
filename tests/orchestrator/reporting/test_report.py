"""Reports, and the tables of ``reproduce``."""

import csv
import math
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure

from cochannel.nodes.claims import Chart, Finding, Paper
from cochannel.orchestrator import InputError, Scenario, capacity, load, report, sweep
from cochannel.orchestrator.running.options import Options
from cochannel.orchestrator.studies.reproduce import choose_papers, reproduce
from cochannel.papers.display import ber_curve
from cochannel.papers.verdicts import below
from support.coin import Coin

TITLES = ["_<script>alert(1)</script> $x^$ &", "=1+1"]


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    swept, searched = tmp_path_factory.mktemp("sweep"), tmp_path_factory.mktemp("search")
    scenario = Scenario.load(Coin(knee=8.5), {"title": TITLES[0]}).with_stop(bits=1e6)
    sweep(scenario, {"users": [12, 1, 10]}, placement="inline", out=swept)
    capacity(scenario.with_settings({"title": TITLES[1]}), ber=1e-3, placement="inline", out=searched)
    return swept, searched


@pytest.mark.slow
def test_folders_overlay_in_one_page_where_titles_stay_text(folders, tmp_path):
    page = Page(report(*folders, out=tmp_path))
    assert "script" not in page.tags and all(title in page.text for title in TITLES)
    assert page.links and all(link.startswith("data:image/svg+xml") for link in page.links)
    assert "8 users [8, 8]" in page.text and "Made by" in page.text
    figures = {
        path.stem: "".join(ElementTree.parse(path).getroot().itertext()) for path in tmp_path.glob("*.svg")
    }
    assert len(figures) == len(page.links)
    assert all((tmp_path / f"{stem}.png").read_bytes().startswith(b"\x89PNG") for stem in figures)
    for stem in figures:
        pdf = (tmp_path / f"{stem}.pdf").read_bytes()
        assert b"/MediaBox [ 0 0 252 " in pdf and b"/Type3" not in pdf, "3.5 inches wide, with real fonts"
    with (tmp_path / "02-bit-error-rate-against-users.csv").open(encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["kind"] == "measured"]
    assert {row["curve"] for row in rows} == {TITLES[0], "'=1+1"}
    assert (rows[0]["Users"], rows[0]["note"]) == ("1", "no errors: high is an upper bound")
    assert all(title in figures["02-bit-error-rate-against-users"] for title in TITLES)
    assert "01-most-users-at-ber-0-001" in figures
    assert sum("error-rate-of-each-user" in stem for stem in figures) == 2
    assert re.search(r"\n10 errors in [\d,]+ trials.*\n10.*\n12", page.text), "the points are in order"


def test_the_chart_has_intervals_bounds_and_theory_on_a_log_axis(folders):
    study = load(folders[0])
    axes = study.plot("bit error rate", Figure().add_subplot())
    one, ten, twelve = study.points
    ((_, _, (bars,)),) = axes.containers
    (curve,) = [line for line in axes.lines if line.get_marker() == "o"]
    (bound,) = [line for line in axes.lines if line.get_marker() == "v"]
    (theory,) = [line for line in axes.lines if line.get_linestyle() == "--"]
    assert axes.get_yscale() == "log"
    assert [tuple(bar[:, 1]) for bar in bars.get_segments()] == [
        pytest.approx((point["ber_low"], point["ber_high"])) for point in (ten, twelve)
    ]
    assert bound.get_xydata().tolist() == [[1, one["ber_high"]]]
    assert list(curve.get_ydata()) == pytest.approx([math.nan, ten["ber"], twelve["ber"]], nan_ok=True)
    assert list(theory.get_ydata()) == pytest.approx([1e-3 * (users / 8.5) ** 8 for users in range(1, 13)])


def legend(folder):
    axes = load(folder).plot("bit error rate", Figure().add_subplot())
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_an_axis_of_tables_gives_named_curves(tmp_path):
    systems = [{"bits_per_word": 6, "chips": 7}, {"bits_per_word": 7, "chips": 4}]
    scenario = Scenario.load("fh-mfsk", {"users": 30, "batch_trials": 20}).with_stop(bits=1)
    sweep(scenario, {"scheme": systems, "users": [30, 40, 50]}, placement="inline", out=tmp_path)
    assert {"bits_per_word=6, chips=7", "bits_per_word=7, chips=4"} < set(legend(tmp_path))


def test_a_crowded_legend_says_what_it_leaves_out(tmp_path):
    scenario = Scenario.load(Coin(batch_trials=10)).with_stop(bits=1)
    sweep(scenario, {"seed": range(25), "users": [1, 2]}, placement="inline", out=tmp_path)
    assert legend(tmp_path)[21:] == ["seed=21", "and 3 more, not named", "exact", "no errors: upper bound"]


@pytest.mark.slow
def test_a_search_and_a_sweep_each_get_a_chart_and_old_figures_go(tmp_path):
    scenario, options = (
        Scenario.load(Coin(knee=8.5)).with_stop(bits=1),
        {"placement": "inline", "out": tmp_path},
    )
    sweep(scenario, {"snr_db": [1, 2]}, **options)
    (mine := report(tmp_path).with_name("09-mine.png")).touch()
    capacity(scenario, ber=1e-2, precision=0.3, **options)
    charts = [path.stem[3:] for path in report(tmp_path).parent.glob("*-bit-error-rate-*.png")]
    assert sorted(charts) == ["bit-error-rate-against-snr-coin", "bit-error-rate-against-users-coin"]
    assert mine.exists()


def test_a_spreadsheet_does_not_take_a_title_for_a_formula(folders):
    with (folders[1] / "results.csv").open(encoding="utf-8", newline="") as file:
        assert {row["title"] for row in csv.DictReader(file)} == {"'=1+1"}


def test_a_folder_without_counts_is_refused(tmp_path):
    with pytest.raises(InputError, match="not a run folder"):
        report(tmp_path)


def test_reproduce_gives_each_claim_its_verdict_and_continues_from_its_folder(tmp_path):
    def claims(lab):
        points = lab.sweep("fh-mfsk", {"stop.bits": 1e5}, "users", [400, 450])
        yield Finding("400 users fit", "yes", "", below(points[0].ber_interval, 1e-3))
        yield Finding("more users, more errors", "yes", "", below(*(p.ber_interval for p in points)))
        yield Chart("Errors", "users", "BER", [ber_curve("Timor", [400, 450], points)])

    found, options = [], Options(placement="inline", out=tmp_path)
    for _ in range(2):
        page = reproduce([Paper("p", "A title", claims)], options, False, None, lambda _, f: found.append(f))
    assert [finding.verdict for finding in found] == ["does not hold", "holds"] * 2
    assert "does not hold" in Page(page).text and (tmp_path / "01-errors.png").exists()
    assert next(tmp_path.glob("runs/*/journal.jsonl")).read_text().count('"type":"batch"') == 2


def test_the_five_papers_are_known():
    names = {paper.name for paper in choose_papers(None)}
    assert names == {"fh-mfsk", "ffma", "csdma", "crisscross", "composite-codes"}
    with pytest.raises(InputError, match="did you mean ffma"):
        choose_papers("fmma")
