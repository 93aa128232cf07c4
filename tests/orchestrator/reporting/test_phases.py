"""The report of a run with events gives each phase its own error rate."""

import csv
import html
import re

import pytest

from cochannel.orchestrator import Scenario, report, run
from support.coin import Coin
from support.commands import cochannel

EVENTS = [
    {"at_seconds": 4, "floor": 0.05},
    {"at_seconds": 7.95, "floor": 0.2},  # the next one overtakes it
    {"at_seconds": 8, "floor": 0.0, "snr_db": 100},
    {"at_seconds": 99, "floor": 0.1},  # the run ends first
]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*event")
def test_each_phase_has_the_rate_that_was_set_for_it(tmp_path):
    scenario = Scenario.load(Coin(users=5, floor=0.005, batch_trials=200), {"events": EVENTS})
    result = run(scenario.with_stop(air_seconds=10), placement="inline", out=tmp_path)
    page = report(tmp_path)
    table = page.read_text().partition("<h3>Phases</h3>")[2].partition("</table>")[0]
    rows = [re.findall(r"<td.*?>(.*?)</td>", html.unescape(row)) for row in table.split("<tr>")[2:]]
    assert [row[:4] for row in rows] == [
        ["0", "0", "4", "400,000"],
        ["1", "4", "8", "400,000"],
        ["3", "8", "10", "200,000"],
    ]
    assert rows[2][-1].startswith("floor=0.0, snr_db=100")
    for row, true_rate in zip(rows, (0.005, 0.05), strict=False):
        _, low, high = map(float, re.findall(r"[\d.]+e-\d+", row[4]))
        assert low < true_rate < high < 2 * low

    (points,) = page.parent.glob("*each-phase.csv")
    with points.open(encoding="utf-8-sig") as file:
        drawn = [row for row in csv.DictReader(file) if row["curve"] == "error rate" and row["x"]]
    assert [float(row["x"]) for row in drawn] == pytest.approx([0, 4, 4, 8])
    assert sum(float(row["y"]) for row in drawn[::2]) * 400_000 == pytest.approx(result.bit_errors)


@pytest.mark.slow
def test_a_run_without_events_has_no_phases(tmp_path):
    done = cochannel(
        "run", "ffma-uncoded", "--bits", 1, "--placement", "inline", "--out", tmp_path, "--report"
    )
    page = tmp_path / "report" / "report.html"
    assert done.stdout.endswith(f"Report: {page}\n") and "Phases" not in page.read_text()
