"""Run folders of scenarios with motion and interferers: resuming, edited files, and the report."""

import csv
import re

import numpy as np
import pytest

from cochannel.orchestrator import InputError, Scenario, report, run
from support.surroundings import busy_drive, link, write_positions, write_recording


def test_a_resumed_run_counts_as_one_in_one_go(tmp_path):
    scenario = busy_drive(tmp_path)
    whole = run(scenario, placement="inline")
    with pytest.warns(UserWarning, match="no effect: stop.air_seconds"):
        part = run(scenario.with_stop(air_seconds=0.06), placement="inline", out=tmp_path / "run")
    resumed = run(scenario, placement="inline", out=tmp_path / "run")
    assert (part.counts.batches, whole.counts.batches) == (3, 10)
    assert whole.bit_errors > part.bit_errors
    assert resumed.counts == whole.counts


def move_a_user(folder):
    path = folder / "places.csv"
    path.write_text(path.read_text().replace("0,500", "0,501"))


def record_again(folder):
    write_recording(folder / "hiss", np.ones(64, np.complex64), 1e6)


@pytest.mark.parametrize(
    ("edit", "key"), [(move_a_user, "world.positions"), (record_again, "interferers.1.recording")]
)
def test_counts_from_before_a_file_was_edited_are_not_continued(tmp_path, edit, key):
    scenario = busy_drive(tmp_path).with_settings({"events": None})
    run(scenario.with_stop(air_seconds=0.02), placement="inline", out=tmp_path / "run")
    edit(tmp_path)
    with pytest.raises(InputError, match=re.escape(f"({key}) has changed since")):
        run(scenario.with_settings({}), placement="inline", out=tmp_path / "run")


def test_counts_from_before_an_interfering_scenario_was_edited_are_not_continued(tmp_path):
    other = tmp_path / "other.toml"
    keys = {"batch_trials": 2, "interferers": [{"scenario": str(other), "inr_db": 0}]}
    other.write_text('users = 2\n[scheme]\nname = "fh-mfsk"')
    run(link(keys), bits=1, placement="inline", out=tmp_path / "run")
    other.write_text('users = 2 # a comment changes nothing\n[scheme]\nname = "fh-mfsk"')
    run(link(keys), bits=500, placement="inline", out=tmp_path / "run")
    other.write_text('users = 3\n[scheme]\nname = "fh-mfsk"')
    with pytest.raises(InputError, match=re.escape("(interferers.0.scenario) has changed since")):
        run(link(keys), bits=1000, placement="inline", out=tmp_path / "run")


def figure_rows(folder, name):
    (path,) = (folder / "report").glob(f"*-{name}*.csv")
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
def test_the_report_maps_each_users_rate_and_follows_one_that_moves(tmp_path):
    rows = ["base_station,,,0,0", "user,0,0,0,100", "user,0,1,0,2100", "user,1,,850,0", "user,2,,-9,0"]
    keys = {
        "users": 3,
        "world.positions": write_positions(tmp_path, *rows, header="role,node,time_s,x_m,y_m"),
    }
    out = tmp_path / "run"
    result = run(Scenario.load("drive-by", keys).with_stop(air_seconds=1), placement="inline", out=out)
    report(out)

    dots = {(float(row["x"]), float(row["y"])): row for row in figure_rows(out, "map")}
    assert float(dots[850, 0]["value"]) == pytest.approx(result.user_ber[1])
    assert dots[-9, 0]["curve"] == "no errors"
    assert dots[0, 0]["curve"] == "base station"

    distances = [row for row in figure_rows(out, "distance") if row["curve"] == "user 0"]
    assert [float(row["y"]) for row in distances] == pytest.approx(np.arange(150, 2100, 100))
    rates = [
        float(row["y"] or "nan")
        for row in figure_rows(out, "error-rate-against-time")
        if row["curve"] == "user 0"
    ]
    assert np.nansum(rates) / 20 == pytest.approx(result.user_ber[0])
    assert np.isnan(rates[0]) and rates[-1] > 0.3


@pytest.mark.slow
def test_the_report_maps_a_random_drop(tmp_path):
    keys = {"world.radius_m": 900, "batch_trials": 200}
    run(link(keys), bits=1, placement="inline", out=tmp_path)
    report(tmp_path)
    dots = [row for row in figure_rows(tmp_path, "where-users") if row["curve"] != "base station"]
    radii = np.array([np.hypot(float(row["x"]), float(row["y"])) for row in dots])
    clean = np.array([row["curve"] == "no errors" for row in dots])
    assert len(dots) == 200 and radii.max() <= 900
    assert clean[radii < 300].all() and not clean[radii > 800].any()
