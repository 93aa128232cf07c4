"""Run folders in Python: flat rows, and the figures on a user's own axes."""

import io
import shutil

import numpy as np
import pandas
import pytest
from matplotlib.figure import Figure

from cochannel.coding import limits
from cochannel.orchestrator import InputError, Scenario, capacity, load, run, snr_needed, sweep
from support.coin import Coin
from support.commands import ROOT

INLINE = {"placement": "inline"}
SHARED = {"scheme.length": 120, "batch_trials": 200}


def drawn(study, figure):
    """The plot's axes, and its lines by their labels in the legend."""
    axes = study.plot(figure, Figure().add_subplot())
    labels = [text.get_text() for text in axes.get_legend().get_texts()]
    return axes, dict(zip(labels, axes.lines, strict=False))


@pytest.fixture(scope="module")
def rivals(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rivals")
    scenarios = [
        Scenario.load("ffma-uncoded", SHARED | {"title": "_a $x^$ <b>"}),
        Scenario.load("ffma-uncoded", SHARED | {"title": "Other", "seed": 2}),
    ]
    answers = snr_needed(scenarios, ber=1e-2, over={"users": [4, 12]}, precision=0.4, out=folder, **INLINE)
    return answers, load(folder)


def test_points_and_answers_are_flat_and_make_data_frames(rivals):
    answers, study = rivals
    for row in (*study.points, *study.answers):
        assert all(value is None or isinstance(value, str | int | float) for value in row.values())
    frame = pandas.DataFrame(study.answers)
    assert frame.users.tolist() == [4, 12, 4, 12]
    assert frame.ebn0_db.tolist() == [answer.value for answer in answers]
    assert frame["limits.converse"].tolist() == [answer.limits["converse"] for answer in answers]
    points = pandas.DataFrame(study.points)
    assert points.groupby("scenario", sort=False).bits.sum().tolist() == [
        sum(point.bits for answer in pair for point in answer.points) for pair in (answers[:2], answers[2:])
    ]


@pytest.mark.slow
def test_the_main_figure_has_a_curve_for_each_scenario_and_the_limits(rivals):
    answers, study = rivals
    axes, lines = drawn(study, 0)
    assert study.figures[0] == "required-eb-n0-at-ber-0-01-against-users"
    first, second, converse, _ = lines.values()
    assert list(lines)[:3] == ["_a $x^$ <b>", "Other", "Converse (no scheme can do better)"]
    assert first.get_xydata().tolist() == [[answer.users, answer.value] for answer in answers[:2]]
    assert first.get_marker() != second.get_marker(), "they differ in grey print"
    assert dict(converse.get_xydata().tolist())[12] == pytest.approx(limits.converse(120, 10, 12, ber=1e-2))
    axes.figure.savefig(svg := io.StringIO(), format="svg")
    assert "_a $x^$ &lt;b&gt;" in svg.getvalue()


def test_spectral_efficiency_is_all_users_bits_in_half_the_real_symbols(rivals):
    answers, study = rivals
    _, lines = drawn(study, "spectral")
    expected = [[answer.value, answer.users * 10 / 60] for answer in answers[2:]]
    assert lines["Other"].get_xydata() == pytest.approx(np.array(expected))


def test_notebooks_get_tables_in_which_titles_stay_text(rivals):
    answers, study = rivals
    for shown in (answers, answers[0], answers[0].points[0], study):
        assert shown._repr_html_().startswith("<table") and "$x^$ &lt;b&gt;" in shown._repr_html_()


def test_an_unknown_figure_lists_the_known_ones(rivals):
    with pytest.raises(InputError, match="no figure 'pie'; choose from required-eb-n0"):
        rivals[1].plot("pie", Figure().add_subplot())


def test_users_are_drawn_against_the_snr_and_limits_only_where_they_apply(tmp_path):
    for name, spread in (("gaussian", 0), ("near-far", 3)):
        scenario = Scenario.load("tdma", SHARED | {"users": 4, "channel.gain_error_db": spread})
        found = capacity(
            scenario, ber=3e-2, over={"ebn0_db": [3, 8]}, bits=1e4, out=tmp_path / name, **INLINE
        )
        _, lines = drawn(load(tmp_path / name), "most users")
        assert next(iter(lines.values())).get_xydata().tolist() == [[3, found[0].users], [8, found[1].users]]
        assert any("Converse" in label for label in lines) == ("converse" in found[0].limits) == (not spread)


def test_a_sweep_over_both_has_error_rates_against_either(tmp_path):
    sweep(Coin(knee=1, slope=1), {"users": [2, 3], "snr_db": [0, 1, 2]}, bits=1, out=tmp_path, **INLINE)
    assert {"bit-error-rate-against-snr-coin", "bit-error-rate-against-users-coin"} < set(
        load(tmp_path).figures
    )


class Unfair(Coin):
    """Only the last user has errors."""

    name = "unfair"

    def network(self):
        network = super().network()
        (slot,) = network.slots
        object.__setattr__(slot, "medium", LastOnly(slot.medium))
        return network


class LastOnly:
    def __init__(self, medium):
        self.medium = medium

    def propagate(self, air):
        heard = self.medium.propagate(air)["bits"]
        heard[0, :-1] = air.sent["users"]["bits"][:-1]
        return {"bits": heard}


def test_each_users_rate_is_given_and_the_worst_is_drawn(tmp_path):
    results = sweep(Unfair(floor=0.02), {"users": [2, 4]}, bits=1, out=tmp_path, **INLINE)
    assert (
        results[1].user_ber
        == results[1].to_dict()["user_ber"]
        == pytest.approx([0, 0, 0, 4 * results[1].ber])
    )
    _, lines = drawn(load(tmp_path), "spread")
    assert list(lines["worst user"].get_ydata()) == pytest.approx([r.users * r.ber for r in results])


def test_results_say_when_there_were_no_errors_or_too_few():
    clean, few = sweep(Coin(), {"floor": [0, 1e-3]}, bits=1, **INLINE)
    assert "0 errors in 2,000 trials (< 1.84e-03)" in str(clean) and not clean.note
    assert "too few trials have failed" in few.note and few.note in str(few)
    assert "too few trials" in str(sweep(Coin(), {"floor": [1e-3]}, bits=1, **INLINE))


def test_a_codes_size_is_in_every_result_and_table(tmp_path):
    class Coded(Coin):
        name = "coded"

        def figures(self, counts):
            return {"code_n": 64800, "code_k": 32400}

    assert "(n, k) = (64800, 32400)" in str(run(Coded, bits=1, **INLINE))
    assert str(sweep(Coded, {}, bits=1, **INLINE)).split("\n")[1].startswith("64800  32400")
    assert "(n, k) = (64800, 32400)" in str(capacity(Coded, ber=0.1, precision=0.3, out=tmp_path, **INLINE))
    assert "64800  32400" in str(load(tmp_path)._results) and load(tmp_path).answers[0]["code_n"] == 64800


def test_a_folder_of_the_first_release_loads_and_gets_the_new_figures(tmp_path):
    study = load(ROOT / "tests/data/release-0.1.0/search", ROOT / "tests/data/release-0.1.0/sweep")
    (answer,) = study.answers
    assert answer["low"] <= answer["users"] <= answer["high"] and answer["terms.payload_bits"] == 5
    assert {"most-users-at-ber-0-01", "bit-error-rate-against-users"} < set(study.figures)
    assert any(name.startswith("spectral-efficiency") for name in study.figures)
    for number in range(len(study.figures)):
        assert study.plot(number, Figure().add_subplot()).has_data()


def test_a_folder_of_format_2_opens_whole_and_continues(tmp_path):
    folder = shutil.copytree(ROOT / "tests/data/format-2/run", tmp_path / "run")
    stored = pandas.read_csv(folder / "results.csv")
    study = load(folder)
    assert [point["bit_errors"] for point in study.points] == stored.bit_errors.tolist()
    assert [row["tuned.scheme.decoder"] for row in study.answers] == ["conventional", "timor"]
    batches = (folder / "journal.jsonl").read_text().count('"type":"batch"')
    scenarios = [folder / "scenario.toml", folder / "scenario-2.toml"]
    tune = {"scheme.decoder": ["conventional", "timor"]}
    again = capacity(scenarios, ber=0.05, precision=0.3, tune=tune, out=folder, **INLINE)
    assert [found.users for found in again] == [row["users"] for row in study.answers]
    assert (folder / "journal.jsonl").read_text().count('"type":"batch"') == batches


@pytest.mark.slow
def test_long_values_are_cut_and_stay_apart(tmp_path):
    class Listed(Coin):
        name = "listed"
        table: tuple[int, ...] = ()

    tables = [[0] * 50_000 + [last] for last in (1, 2)]
    sweep(Listed(floor=0.01), {"table": tables, "users": [1, 2]}, bits=1, out=tmp_path, **INLINE)
    assert (tmp_path / "results.csv").stat().st_size < 4000
    _, lines = drawn(load(tmp_path), "bit error rate")
    assert [len(label) for label in lines if label.startswith("table=")] == [46, 46]
