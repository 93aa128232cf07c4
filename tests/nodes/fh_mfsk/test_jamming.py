import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from cochannel.channel.crisscross import Disturbances
from cochannel.channel.tones import unpack_cells
from cochannel.nodes.fh_mfsk.addresses import Addresses
from cochannel.nodes.fh_mfsk.cell_models import NoisyCells
from cochannel.nodes.fh_mfsk.jammed_lines import JammedLines
from cochannel.nodes.fh_mfsk.theory import false_alarm_chance
from cochannel.nodes.runtime.batch import Batch
from cochannel.orchestrator.errors import InputError
from cochannel.orchestrator.scenario import Scenario, build

VECTORS = json.loads((Path(__file__).parents[2] / "data/crisscross.json").read_text())
LINES = {"p_row": 0.1, "p_col": 0.1}


def scenario_of(users, words, channel=None, top=None, **scheme):
    channel = {"p_row": 0, "p_col": 0} | (channel or {})
    settings = {"users": users, "batch_trials": words, "scheme": scheme, "channel": channel}
    return Scenario.load("permutation-signatures", settings | (top or {}))


def counts_of(scenario, group_size=None):
    return build(scenario).run(Batch(0), group_size).counts


def occupied(trace, tones):
    """(words, chips, tones), from what the users sent."""
    return (trace.sent[0, "users"]["tones"][:, 0, ..., None] == np.arange(tones)).any(axis=0)


def jamming(trace):
    rows, columns = trace.sent[0, "narrowband_jammer"]["rows"], trace.sent[0, "impulse_source"]["columns"]
    return rows[0, :, None].astype(int) + columns[0, ..., None]


@pytest.mark.parametrize("case", VECTORS["hopping_word_errors"])
def test_word_errors_match_an_independent_simulation(case):
    blocks = counts_of(
        scenario_of(case["users"], 30_000, case["channel"], tones=case["tones"], chips=case["chips"])
    ).blocks
    expected = case["errors"]["ties_uniform"] / case["frames"]
    assert abs(blocks.rate - expected) < 4 * math.sqrt(
        blocks.variance + expected * (1 - expected) / case["frames"]
    )


@pytest.mark.parametrize("tones", [5, 8, 9])
def test_signatures_are_the_permutation_addresses_with_every_message(tones):
    words = Addresses.signatures(1, tones, tones).patterns
    assert len(words) == tones * (tones - 1) and (np.sort(words) == np.arange(tones)).all()
    assert np.triu((words[:, None] == words).sum(axis=-1), 1).max() == 1
    trace, _ = build(scenario_of(tones - 1, 50, tones=tones, chips=tones)).trace(Batch(0))
    sent = trace.sent[0, "users"]["tones"].reshape(-1, tones)
    assert {tuple(word) for word in sent} <= {tuple(word) for word in words}


@pytest.mark.parametrize("case", VECTORS["signature_false_alarm"])
@pytest.mark.parametrize("spare", [0, 20])
def test_false_alarms_follow_the_formula_whether_or_not_every_signature_is_owned(case, spare):
    tones, active = case["N"], case["active"]
    keys = {"tones": tones, "chips": case["n"], "mode": "presence", "active_users": active}
    scenario = scenario_of(tones * (tones - 1) - spare, 10_000, **keys)
    counts = counts_of(scenario)
    figures, deviation = scenario.scheme.figures(counts), math.sqrt(counts.bits.variance)
    assert figures["exact_false_alarm_rate"] == pytest.approx(case["exact"], abs=5e-8)
    assert counts.bits.rate == pytest.approx(scenario.scheme.theory()["exact"], abs=4 * deviation)
    assert figures["false_alarm_rate"] == counts.bits.errors / (10_000 * (scenario["users"] - active))
    assert figures["miss_rate"] == 0


def test_the_false_alarm_formula_equals_enumeration():
    words = Addresses.signatures(1, 3, 4).patterns
    for active in range(1, 12):
        alarms = [
            (words[list(rest)] == words[0]).any(axis=0).all()
            for rest in itertools.combinations(range(1, 12), active)
        ]
        assert false_alarm_chance(4, 3, active) == pytest.approx(np.mean(alarms))


@pytest.mark.parametrize(("allowed", "expected"), [(0, 1 - 0.9**8), (1, 1 - 0.9**8 - 8 * 0.1 * 0.9**7)])
def test_fades_make_presence_mode_miss_users(allowed, expected):
    scenario = scenario_of(1, 20_000, {"p_fade": 0.1}, mode="presence", allowed_misses=allowed)
    assert scenario.scheme.figures(counts_of(scenario)) == {
        "miss_rate": pytest.approx(expected, abs=4 * 0.5 / math.sqrt(20_000))
    }


@pytest.mark.parametrize("tones", [9, 128])
def test_a_clean_channel_lights_exactly_what_users_and_jammers_send(tones):
    trace, _ = build(scenario_of(5, 77, LINES, tones=tones)).trace(Batch(0))
    lit = trace.heard[0, "base_stations"]["lit"][0]
    assert np.array_equal(unpack_cells(lit, tones), occupied(trace, tones) | (jamming(trace) > 0))
    assert np.bitwise_count(lit).sum() == unpack_cells(lit, tones).sum()


@pytest.mark.parametrize("model", ["awgn", "rayleigh"])
def test_jammers_add_their_power_and_fades_remove_only_the_users(model):
    channel = {"p_row": 0.5, "p_col": 0.5, "p_fade": 0.25, "jnr_db": 10, "model": model}
    trace, _ = build(scenario_of(1, 10_000, channel, {"snr_db": 20})).trace(Batch(0))
    energy = trace.heard[0, "base_stations"]["energy"][0].astype(float)
    for user, jammers in itertools.product((0, 1), (0, 1, 2)):
        cells = energy[(occupied(trace, 16) == user) & (jamming(trace) == jammers)]
        assert cells.mean() == pytest.approx(
            1 + 10 * jammers + 75 * user, abs=4 * cells.std() / math.sqrt(cells.size)
        )


@pytest.mark.parametrize("scheme", [{"decoder": "timor"}, {"mode": "presence"}])
@pytest.mark.parametrize("link", ["uplink", "downlink"])
@pytest.mark.parametrize("channel", [{"p_flip": 0.02}, {"model": "awgn"}, {"model": "rayleigh"}])
def test_counts_do_not_depend_on_grouping(scheme, link, channel):
    scenario = scenario_of(7, 301, LINES | {"p_fade": 0.1} | channel, link=link, chips=5, **scheme)
    assert counts_of(scenario).bits.errors and counts_of(scenario) == counts_of(scenario, group_size=2)


@pytest.mark.parametrize(
    "channel",
    [
        LINES,
        {"p_fade": 0.2},
        {"p_flip": 0.05},
        LINES | {"model": "awgn"},
        LINES | {"model": "rayleigh", "p_fade": 0.1},
    ],
)
def test_the_joint_decoder_keeps_its_lead_when_disturbed(channel):
    joint, conventional = (
        counts_of(scenario_of(12, 1000, channel, decoder=name)).blocks for name in ("joint", "conventional")
    )
    assert joint.interval()[1] < conventional.interval()[0]


@pytest.mark.parametrize(("p_row", "p_col", "p_fade"), [(0.3, 0, 0.2), (0, 0.3, 0)])
def test_the_joint_decoders_evidence_is_exact_for_one_kind_of_line(p_row, p_col, p_fade):
    energy = np.random.default_rng(0).exponential(4, (1, 2, 2))
    totals = np.zeros((2, 2, 2))  # by whether the cell is occupied, chip and tone
    for states in np.ndindex((2,) * 10):
        rows, columns, fades, users = np.split(np.array(states), [2, 4, 6])
        prior = np.where(
            states, *np.repeat([[p, 1 - p] for p in (p_row, p_col, p_fade, 0.4)], [2, 2, 2, 4], axis=0).T
        ).prod()
        variance = 1 + 5 * (rows + columns[:, None]) + 9 * users.reshape(2, 2) * (1 - fades)
        totals[users.reshape(2, 2), *np.indices((2, 2))] += (
            prior * (np.exp(-energy[0] / variance) / variance).prod()
        )
    likelihoods = NoisyCells(9, True, Disturbances(jnr=5)).likelihoods({"energy": energy[None]}, alone=0.5)
    assert JammedLines(p_row, p_col, p_fade).emptiness(likelihoods, 0.4)[0] == pytest.approx(
        totals[0] / 0.6 / (totals[1] / 0.4), rel=1e-5
    )


@pytest.mark.parametrize("snr", [-50, math.inf])
@pytest.mark.parametrize("jnr", [-50, math.inf])
@pytest.mark.parametrize("model", ["awgn", "rayleigh"])
def test_extreme_powers_leave_the_joint_decoder_sound(snr, jnr, model):
    channel = LINES | {"model": model, "jnr_db": jnr, "p_fade": 0.01}
    rate = counts_of(scenario_of(2, 200, channel, {"snr_db": snr}, decoder="joint")).blocks.rate
    assert rate > 0.85 if snr < 0 else rate < 0.02


def test_a_quiet_channel_has_no_jammer_nodes_and_a_jammed_one_no_bound():
    quiet, jammed = Scenario.load("fh-mfsk"), Scenario.load("fh-mfsk", {"channel.p_col": 0.1})
    assert [p.role for p in quiet.scheme.network().populations] == ["user", "base_station"]
    assert [p.role for p in jammed.scheme.network().populations] == ["user", "jammer", "base_station"]
    assert quiet.scheme.theory() and not jammed.scheme.theory()


@pytest.mark.parametrize("keys", [{}, {"scheme.link": "downlink", "snr_db": 20}, {"scheme.mode": "presence"}])
def test_the_picture_shows_a_grid_of_tones_by_chips(keys):
    scenario = Scenario.load("permutation-signatures", {"batch_trials": 20, **keys})
    axes = Figure().subplots()
    scenario.scheme.pictures(build(scenario).trace(Batch(0))[0])[0].draw(axes)
    assert axes.images[0].get_array().shape == (16, 8)
    assert {patch.get_label() for patch in axes.patches} == {"jammed tone", "impulse"}


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"users": 16}, "at most 15"),
        ({"scheme.chips": 17}, "scheme.chips must be at most the 16 tones"),
        ({"scheme.tones": 12}, "prime power for permutation addresses"),
        ({"snr_db": 10, "channel.p_flip": 0.1}, "channel.p_flip must be 0 on a noisy channel"),
        ({"scheme.mode": "presence", "users": 241}, r"at most 240 \(signatures"),
        ({"scheme.mode": "presence", "scheme.active_users": 9}, "scheme.active_users must be at most the 8"),
        (
            {"scheme.mode": "presence", "scheme.addresses": "algebraic"},
            "scheme.addresses must be permutation",
        ),
        ({"scheme.mode": "presence", "scheme.chips": 1}, "at least 2"),
        ({"scheme.mode": "presence", "scheme.bits_per_word": 15}, "scheme.tones and scheme.chips"),
    ],
)
def test_bad_settings_are_refused_with_the_key(settings, reason):
    with pytest.raises(InputError, match=reason):
        Scenario.load("permutation-signatures", settings)
