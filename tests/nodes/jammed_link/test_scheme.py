import json
import math
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from cochannel.coding.fields import GaloisField
from cochannel.coding.rank_metric import RankSpace
from cochannel.nodes.jammed_link.theory import scrambled_block_error
from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator.errors import InputError
from cochannel.orchestrator.scenario import Scenario, build

VECTORS = json.loads((Path(__file__).parents[2] / "data/crisscross.json").read_text())
CODES = list(VECTORS["link_block_errors"]["rows"]["errors"])
ELSEWHERE = {"snr_db": "snr_db", "threshold": "scheme.threshold"}


def scenario_of(code, frames, more=None, **channel):
    keys = {
        ELSEWHERE.get(key, f"channel.{key}"): value
        for key, value in ({"p_row": 0, "p_col": 0} | channel).items()
    }
    return Scenario.load("jammed-link", {"scheme.code": code, "batch_trials": frames, **keys, **(more or {})})


def counts_of(scenario):
    return build(scenario).run(Batch(0)).counts


def assert_same_rate(errors, frames, reference_errors, reference_frames):
    pooled = (errors + reference_errors) / (frames + reference_frames)
    deviation = math.sqrt(pooled * (1 - pooled) * (1 / frames + 1 / reference_frames))
    assert abs(errors / frames - reference_errors / reference_frames) <= 4 * deviation + 1 / frames


@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize("name", VECTORS["link_block_errors"])
def test_block_errors_match_an_independent_simulation(name, code):
    reference, frames = VECTORS["link_block_errors"][name], 50_000
    counts = counts_of(scenario_of(code, frames, **reference["channel"]))
    errors, expected = counts.blocks.errors, reference["errors"][code]
    if isinstance(expected, int):
        assert_same_rate(errors, frames, expected, reference["frames"])
        return
    assert_same_rate(errors, frames, expected["ties_uniform"], reference["frames"])
    # Had every tie been lost, all ties would be errors.
    worst = errors + counts.counters["ties"] - counts.counters["ties_wrong"]
    assert_same_rate(worst, frames, expected["ties_lost"], reference["frames"])


@pytest.mark.parametrize("case", VECTORS["gabidulin_scramble_block_error"])
def test_scrambled_cells_give_the_exact_block_error_rate(case):
    n, k, frames = case["n"], case["k"], 100_000
    exact = scrambled_block_error(case["N"], n, (n - k) // 2, case["p_row"], case["p_col"])
    assert exact == pytest.approx(case["exact"], abs=5e-8)
    scenario = scenario_of(
        f"gabidulin_{n}_{k}", frames, mode="scramble", p_row=case["p_row"], p_col=case["p_col"]
    )
    counts = counts_of(scenario)
    assert scenario.scheme.figures(counts)["exact_bler"] == exact
    assert abs(counts.blocks.rate - exact) < 4 * math.sqrt(exact * (1 - exact) / frames)


def test_a_wrong_word_is_an_error_whatever_the_decoder_claims():
    scenario = scenario_of("gabidulin_8_4", 40_000, mode="scramble", p_row=1)
    counts = counts_of(scenario)
    figures = scenario.scheme.figures(counts)
    assert counts.blocks.rate == 1 == pytest.approx(figures["failure_rate"] + figures["wrong_word_rate"])
    # The share of all arrays within rank 2 of a codeword: (arrays of rank 0, 1 and 2) / 2^32.
    share = (1 + 255**2 + (255 * 254) ** 2 / 6) / 2**32
    assert figures["wrong_word_rate"] == pytest.approx(share, abs=4 * math.sqrt(share / 40_000))


@pytest.mark.parametrize(("code", "tones", "t"), [("gabidulin_8_4", 8, 2), ("gabidulin_12_6", 16, 3)])
def test_a_frame_is_lost_exactly_when_its_error_has_rank_over_t(code, tones, t):
    trace, outcome = build(scenario_of(code, 3000, p_row=0.1, p_col=0.1, p_flip=0.005)).trace(Batch(0))
    space = RankSpace(GaloisField(2**tones))
    errors = trace.heard[0, "base_stations"]["cells"][0, 0] ^ trace.sent[0, "users"]["cells"][0]
    assert 0 < outcome.counts.blocks.errors == (space.rank(space.from_array(errors)) > t).sum() < 3000


def test_jammers_are_nodes_whose_signals_the_channel_adds():
    trace, _ = build(scenario_of("permutation_8", 200, {"users": 3}, p_row=0.2, p_col=0.3)).trace(Batch(0))
    assert [p.role for p in trace.network.populations] == ["user", "jammer", "jammer", "base_station"]
    rows = trace.sent[0, "narrowband_jammer"]["rows"].reshape(200, 3, 8, 1).swapaxes(0, 1)
    columns = trace.sent[0, "impulse_source"]["columns"][:, :, None, :]
    assert np.array_equal(
        trace.heard[0, "base_stations"]["cells"][0], trace.sent[0, "users"]["cells"] | rows | columns
    )


@pytest.mark.parametrize("mode", ["stuck", "scramble", "energy"])
@pytest.mark.parametrize("code", ["rs_12_4_rows", "rs_fsk_8", "trellis_3"])
def test_counts_do_not_depend_on_grouping(code, mode):
    more = {"users": 3, "channel.gain_error_db": 2}
    job = build(scenario_of(code, 333, more, mode=mode, p_row=0.3, p_col=0.1, p_fade=0.1))
    counts = job.run(Batch(2)).counts
    assert counts.blocks.errors and counts == job.run(Batch(2), group_size=1).counts


@pytest.mark.parametrize(
    ("code", "cells", "energy"),
    [
        ("gabidulin_8_4", 2, 1),
        ("gabidulin_8_1", 8, 4),
        ("rs_16_8_columns", 2, 1),
        ("rs_6_2_rows", 3, 1.5),
        ("permutation_8", 8, 1),
        ("trellis_3", 11.25, 3.75),
    ],
)
def test_a_quiet_channel_is_error_free_and_reports_its_cost(code, cells, energy):
    scenario = scenario_of(code, 4000, mode="energy", snr_db=math.inf, threshold=100)
    counts = counts_of(scenario)
    figures = scenario.scheme.figures(counts)
    assert (counts.bits.errors, figures["cells_per_bit"]) == (0, cells)
    assert figures["energy_per_bit"] == pytest.approx(energy, rel=0.02)
    assert counts.good_bits / counts.hertz_seconds == pytest.approx(1 / cells)
    assert scenario.with_settings({"snr_db": 10}).scheme.snr()["ebn0_db"] == pytest.approx(
        10 + 10 * math.log10(energy)
    )


@pytest.mark.parametrize("decibels", [-50, 400, math.inf, -math.inf])
def test_extreme_powers_stay_finite(decibels):
    scenario = scenario_of(
        "trellis_3", 50, mode="energy", snr_db=decibels, jnr_db=decibels, p_row=0.5, p_col=0.5
    )
    assert np.isfinite(build(scenario).trace(Batch(0))[0].heard[0, "base_stations"]["energy"]).all()


def test_another_trellis_is_accepted_as_data():
    mapping = [[0, 1, 2, 3], [1, 0, 3, 2], [2, 3, 0, 1], [3, 2, 1, 0]]
    more = {
        "scheme.trellis_taps": [[1, 1, 0, 1], [1, 1, 1, 1]],
        "scheme.trellis_mapping": mapping,
        "scheme.trellis_bits": 21,
    }
    counts = counts_of(scenario_of("Trellis-4", 300, more, p_flip=0.02))
    assert (counts.bits.units, counts.bits.errors, counts.counters["lit_cells"]) == (
        300 * 21,
        0,
        300 * 4 * 24,
    )


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"scheme.code": "rs_8_4"}, "scheme.code.*rs_N_K_columns.*rs_8_4"),
        ({"scheme.code": "gabidulin_4_8"}, "scheme.code.*K <= N"),
        ({"scheme.code": "gabidulin_17_8"}, "scheme.code.*N <= 16"),
        ({"scheme.code": "trellis_4"}, "scheme.code must be trellis_3"),
        ({"channel.p_row": 1.5}, "channel.p_row.*1.5"),
        ({"channel.mode": "energy", "channel.p_flip": 0.1}, "channel.p_flip must be 0 in energy mode"),
        (
            {"scheme.code": "trellis_3", "scheme.trellis_mapping": [[0, 1, 2]] * 4},
            "scheme.trellis_mapping must preserve distance",
        ),
        ({"scheme.code": "trellis_3", "scheme.trellis_taps": [[5], [7]]}, "scheme.trellis_taps must hold"),
        ({"scheme.trellis_mapping": []}, "scheme.trellis_mapping"),
    ],
)
def test_bad_settings_are_refused_with_the_key(settings, reason):
    with pytest.raises(InputError, match=reason):
        build(Scenario.load("jammed-link", settings))


def test_keys_that_the_mode_ignores_draw_a_warning():
    assert not Scenario.load("jammed-link").scheme.warnings()
    assert not Scenario.load("jammed-link", {"snr_db": 5, "channel.mode": "energy"}).scheme.warnings()
    (warning,) = Scenario.load("jammed-link", {"snr_db": 5}).scheme.warnings()
    assert warning.startswith("snr_db is 5")


def test_the_picture_marks_the_lines_that_were_covered():
    scenario = Scenario.load("jammed-link", {"batch_trials": 50})
    (picture,) = scenario.scheme.pictures(build(scenario).trace(Batch(0))[0])
    axes = Figure().subplots()
    picture.draw(axes)
    lit = np.asarray(axes.images[0].get_array())
    rows = [round(patch.get_y() + 0.5) for patch in axes.patches if patch.get_label() == "jammed tone"]
    columns = [round(patch.get_x() + 0.5) for patch in axes.patches if patch.get_label() == "impulse"]
    assert rows and columns and lit[rows].all() and lit[:, columns].all() and not lit.all()


def test_the_picture_of_a_long_frame_draws_its_impulses_as_solid_lines():
    scenario = scenario_of("trellis_3", 1, {"scheme.trellis_bits": 100}, p_col=0.1)
    trace, axes = build(scenario).trace(Batch(0))[0], Figure().subplots()
    scenario.scheme.pictures(trace)[0].draw(axes)
    (strokes,) = [drawn for drawn in axes.collections if drawn.get_label() == "impulse"]
    hit = np.flatnonzero(trace.sent[0, "impulse_source"]["columns"])
    assert [segment[0, 0] for segment in strokes.get_segments()] == hit.tolist() != []
    assert (axes.get_xlim(), axes.get_ylim()) == ((-0.5, 305.5), (-0.5, 2.5))
