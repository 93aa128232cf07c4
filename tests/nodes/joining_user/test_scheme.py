import math

import numpy as np
import pytest
from composite_vectors import VECTORS, same_rate
from matplotlib.figure import Figure
from scipy.stats import binomtest, chisquare, norm

from cochannel.coding.acquisition import CompositePreamble
from cochannel.coding.components import m_sequence_code
from cochannel.coding.composite import CompositeCode
from cochannel.coding.geometry_codes import geometry_code
from cochannel.nodes.counts import Counts
from cochannel.nodes.joining_user import theory
from cochannel.nodes.runtime.batch import Batch
from cochannel.numerics.arrays import bits_to_integers
from cochannel.orchestrator.errors import InputError
from cochannel.orchestrator.scenario import Scenario, build

METHODS = {
    "ward": {"method": "ward"},
    "majority": {"method": "majority"},
    "hard_correlation": {"method": "correlation", "correlator": "hard"},
    "soft_correlation": {"method": "correlation"},
}
PREAMBLES = {"composite_651": [3, 7, 31], "m_sequence_1023": [1023]}


def scenario(users=1, snr_db=0.0, batch_trials=None, gain_error_db=0, **scheme):
    top = {"users": users, "snr_db": snr_db, "batch_trials": batch_trials}
    return Scenario.load("joining-user", top | {"scheme": scheme, "channel.gain_error_db": gain_error_db})


def measure(attempts_wanted, **settings):
    chosen = scenario(**settings)
    job, counts = build(chosen), Counts()
    while counts.blocks.units < attempts_wanted:
        counts += job.run(Batch(counts.batches)).counts
    return counts, chosen.scheme.figures(counts)


def agrees(hits, tries, chance):
    return binomtest(int(hits), int(tries), chance).pvalue > 1e-4


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "vector", VECTORS["acquisition_scenario"], ids=lambda v: f"{v['preamble']}, {v['ec_n0_db']} dB"
)
def test_first_attempts_match_an_independent_simulation_and_the_closed_forms(vector, method):
    point = {"users": 1 + vector["interferers"], "snr_db": vector["ec_n0_db"]}
    wanted = 2000 if "correlation" in method else 8000
    counts, figures = measure(wanted, preamble=PREAMBLES[vector["preamble"]], **point, **METHODS[method])
    tries = counts.blocks.units
    assert counts.bits.units == 10 * tries
    assert same_rate(tries - counts.blocks.errors, tries, vector["acquired"][method], vector["trials"])
    assert figures["chip_error_exact"] == pytest.approx(vector["chip_error_exact"], abs=1e-6)
    assert figures.get("first_attempt_exact") == pytest.approx(vector.get(f"{method}_exact"), abs=1e-5)
    approximate = vector.get(f"{method}_product_formula")
    assert figures.get("first_attempt_approximate") == pytest.approx(approximate, abs=1e-5)


@pytest.mark.parametrize("vector", VECTORS["kilgus_binary_symmetric_channel"], ids=lambda v: str(v["pairs"]))
def test_the_vote_formulas_match_for_one_m_sequence(vector):
    code = CompositePreamble([2 ** vector["m"] - 1], pairs=vector["pairs"]).code
    assert theory.vote_error(code.estimate_sizes(0), vector["p"]) == pytest.approx(
        vector["digit_error_exact"], abs=1e-7
    )
    assert theory.majority_success(code, vector["p"]) == pytest.approx(vector["product_formula"], abs=1e-5)


@pytest.mark.parametrize("vector", VECTORS["binary_symmetric_channel_word_errors"], ids=lambda v: str(v["p"]))
def test_the_vote_formulas_match_for_composites(vector):
    parts = vector["component_n_k_recurrence"]
    code = CompositeCode([geometry_code(2, 4, [1]) if k == 7 else m_sequence_code(n, f) for n, k, f in parts])
    first = theory.vote_error(code.estimate_sizes(len(parts) - 1), vector["p"])
    assert first == pytest.approx(vector["first_vote_error"], abs=1e-7)
    assert 1 - theory.majority_success(code, vector["p"]) == pytest.approx(
        vector["error_by_product_formula"], abs=1e-5
    )


@pytest.mark.parametrize(
    ("settings", "chips", "operations"),
    [
        ({"method": "ward"}, 10 + 651, 10),
        ({"method": "majority"}, 2 * 651, 10 * 651 + 2 * 651),
        ({"method": "majority", "preamble": 127, "pairs": 4}, 36 + 127, 7 * 9),
        ({"method": "correlation", "correlator": "hard"}, 2 * 651, 651**2),
        ({"method": "correlation", "family": "legendre", "preamble": 43}, 2 * 43, 43**2),
    ],
)
def test_a_clean_newcomer_locks_at_once(settings, chips, operations):
    counts, figures = measure(1, snr_db=math.inf, batch_trials=37, **settings)
    assert (counts.blocks.units, counts.blocks.errors) == (37 * 8, 0)
    assert (figures["lock_probability"], figures["false_locks"]) == (1, 0)
    assert figures["false_lock_share_high"] == pytest.approx(1 - 0.025 ** (1 / 37))
    assert (figures["chips_until_lock"], figures["operations_per_attempt"]) == (chips, operations)
    assert counts.air_seconds == pytest.approx(37 * 8 * chips / 1e6)


def test_retries_and_false_locks_follow_their_closed_forms():
    """Every wrong phase of an m-sequence correlates to -1, so verification is two Gaussian tails."""
    n, k, attempts, ec_n0 = 31, 5, 3, 10**-0.9
    counts, figures = measure(150_000, preamble=n, method="ward", snr_db=-9, attempts=attempts, threshold=0.4)
    p, spread = norm.sf(math.sqrt(2 * ec_n0)), math.sqrt(n / (2 * ec_n0))
    right, newcomers = (1 - p) ** k, counts.blocks.trials
    no_phase = (1 - right) / n  # the chips are all 0: the errors equal the state, which is uniform
    good, false = right * norm.sf(-0.6 * n / spread), (1 - right - no_phase) * norm.sf((0.4 * n + 1) / spread)
    stop, locks = good + false, counts.counters["locks"]
    assert agrees(counts.blocks.units - counts.blocks.errors, counts.blocks.units, right)
    assert agrees(locks, newcomers, 1 - (1 - stop) ** attempts)
    assert agrees(figures["false_locks"], locks, false / stop)
    assert figures["chips_until_lock"] == pytest.approx((k + n) / stop, rel=4 / math.sqrt(locks))
    assert counts.counters["failures"] / counts.blocks.units == pytest.approx(no_phase, rel=0.1)


def test_the_phase_is_uniform_and_the_range_is_the_delay_on_the_air():
    chosen = scenario(snr_db=math.inf, batch_trials=2100, preamble=[3, 7], attempts=2, symbol_rate=2e6)
    trace, outcome = build(chosen).trace(Batch(0))
    phases = bits_to_integers(trace.payload).reshape(-1, 2)
    assert (phases[:, 0] == phases[:, 1]).all()
    assert chisquare(np.bincount(phases[:, 0], minlength=21)).pvalue > 1e-4
    on_air = trace.sent[0, "newcomer"]["symbols"].reshape(2100, 4, 21)
    late = np.array(
        [np.roll(1 - 2 * CompositePreamble([3, 7]).chips.astype(int), delay) for delay in range(21)]
    )
    delays = (on_air[:, 0] @ late.T).argmax(axis=1)
    assert (on_air == late[delays, None]).all(), "the preamble must run on unbroken through the attempts"
    figures = chosen.scheme.figures(outcome.counts)
    assert figures["mean_range_m"] == pytest.approx(delays.mean() * 149.896229)
    assert figures["unambiguous_range_m"] == pytest.approx(21 * 149.896229)
    (picture,), axes = chosen.scheme.pictures(trace), Figure().subplots()
    picture.draw(axes)
    assert np.allclose(axes.lines[1].get_ydata(), delays * 0.149896229)


def test_a_wrong_phase_is_an_error_even_when_it_is_accepted():
    counts, figures = measure(4000, snr_db=-50, attempts=1, threshold=0)
    assert agrees(counts.blocks.units - counts.blocks.errors, counts.blocks.units, 2.0**-10)
    assert figures["false_lock_share"] > 0.99


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("snr_db", [-math.inf, -50, 400, math.inf])
def test_extreme_noise_gives_finite_figures(method, snr_db):
    _, figures = measure(1, users=2, snr_db=snr_db, batch_trials=2, preamble=31, **METHODS[method])
    assert np.isfinite(list(figures.values())).all()


def test_grouping_does_not_change_the_counts_and_near_far_drops_the_closed_forms():
    chosen = scenario(users=6, batch_trials=9, gain_error_db=3)
    counts = build(chosen).run(Batch(3)).counts
    assert counts == build(chosen).run(Batch(3), group_size=2).counts
    assert "chip_error_exact" not in chosen.scheme.figures(counts)


@pytest.mark.parametrize("spelling", ["3x7x31", "3·7·31", "3, 7, 31", "3 * 7 * 31", "3 7 31", [3.0, 7, "31"]])
def test_a_preamble_may_be_written_as_a_product(spelling):
    assert scenario(preamble=spelling)["scheme.preamble"] == [3, 7, 31]


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"preamble": [3, 15]}, r"scheme.preamble is \[3, 15\].*coprime, but 3 divides"),
        ({"preamble": 651}, r"scheme.preamble.*2\^k - 1"),
        ({"preamble": []}, "scheme.preamble.*at least one"),
        ({"preamble": "many"}, "scheme.preamble.*many"),
        ({"preamble": 15, "recurrences": 31}, r"scheme.recurrences is \[31\].*not primitive"),
        ({"recurrences": [7, 13]}, "scheme.recurrences.*3 lengths"),
        ({"pairs": 3}, "scheme.pairs is 3.*single m-sequence"),
        ({"preamble": 31, "pairs": 16}, "scheme.pairs is 16.*from 1 to 15"),
        ({"family": "legendre", "preamble": 31}, "scheme.method is majority.*needs correlation"),
        ({"family": "legendre", "preamble": 13, "method": "correlation"}, "scheme.preamble.*3 mod 4"),
        ({"family": "legendre", "method": "correlation"}, "scheme.preamble.*one length"),
        ({"family": "legendre", "preamble": 7, "method": "correlation", "pairs": 1}, "scheme.pairs is 1"),
        ({"preamble": [3, 7, 524287]}, "scheme.attempts is 8.*over the limit"),
        (
            {"users": 5, "preamble": [31, 127, 511]},
            r"scheme.preamble is \[31, 127, 511\].*7 attempts fit",
        ),
        ({"users": 60_000}, "users is 60000.*over the limit"),
    ],
)
def test_bad_settings_are_refused_with_the_key_and_the_reason(settings, reason):
    with pytest.raises(InputError, match=reason):
        build(scenario(**settings))
