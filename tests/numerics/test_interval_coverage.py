"""Rare, heavy bursts: the 95 % interval holds the true rate, or the ratio says that it cannot be trusted."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from cochannel.numerics.intervals import Ratio

SEEDS = 1000
BITS = 1000


def bpsk_ber(ebn0):
    return special.ndtr(-np.sqrt(2 * ebn0))


def shadowed(median_db, spread_db):
    """The law of Eb/N0 under a log-normal gain."""
    return stats.lognorm(spread_db * np.log(10) / 10, scale=10 ** (median_db / 10))


def faded(branch_db, branches=1):
    """The law of Eb/N0 after combining Rayleigh branches."""
    return stats.gamma(branches, scale=10 ** (branch_db / 10))


def shares(law, users, trials):
    """Of all seeds, the shares whose interval covers, that covers or has a caveat, and that has a caveat."""
    truth, _ = integrate.quad(lambda ebn0: bpsk_ber(ebn0) * law.pdf(ebn0), 0, 40, points=[0.01, 1])
    rng = np.random.default_rng(1)
    errors = rng.binomial(BITS, bpsk_ber(law.rvs((SEEDS, trials, users), rng))).sum(axis=2)
    ratios = [Ratio.of(row, np.full(trials, BITS * users)) for row in errors]
    covered = np.array([low <= truth <= high for low, high in map(Ratio.interval, ratios)])
    warned = np.array([bool(ratio.caveat()) for ratio in ratios])
    print(f"covers {covered.mean():.3f}, or warns {(covered | warned).mean():.3f}, warns {warned.mean():.3f}")
    return covered.mean(), (covered | warned).mean(), warned.mean()


@pytest.mark.parametrize(
    ("law", "users", "trials"),
    [(shadowed(18, 6), 3, 30), (shadowed(18, 6), 1, 300), (faded(30), 1, 1000), (faded(14, 2), 1, 300)],
)
def test_where_the_interval_alone_falls_short_the_caveat_is_given(law, users, trials):
    covered, covered_or_warned, _ = shares(law, users, trials)
    assert covered < 0.93 and covered_or_warned >= 0.99


@pytest.mark.parametrize(
    ("law", "users", "trials"), [(shadowed(18, 6), 3, 1500), (faded(20), 1, 2500), (faded(6, 4), 1, 2500)]
)
def test_the_level_holds_at_the_lengths_where_the_caveat_ends(law, users, trials):
    _, covered_or_warned, warned = shares(law, users, trials)
    assert covered_or_warned >= 0.93 and warned < 0.6


def test_a_long_run_covers_with_no_caveat():
    covered, _, warned = shares(faded(10), 1, 1000)
    assert covered >= 0.93 and warned == 0


def test_exact_intervals_have_no_caveat():
    for ratio in (Ratio(), Ratio.of([0, 0], [9, 9]), Ratio.of([9, 9], [9, 9]), Ratio.of([1, 0], [1, 1])):
        assert ratio.caveat() == ""


def test_many_small_failures_do_not_hide_one_large_burst():
    assert Ratio.of([1] * 100, [BITS] * 100).caveat() == ""
    assert "(101, and a few of them hold most" in Ratio.of([1] * 100 + [500], [BITS] * 101).caveat()


@pytest.mark.parametrize("confidence", [0.6, 0.95, 0.999])
@pytest.mark.parametrize("errors", [0, 1, 7, 150, 200])
def test_a_binomial_ratio_has_clopper_and_pearsons_interval(errors, confidence):
    exact = stats.binomtest(errors, 200).proportion_ci(confidence)
    assert Ratio.binomial(errors=errors, trials=200).interval(confidence) == pytest.approx(tuple(exact))


def test_more_errors_than_trials_are_refused():
    with pytest.raises(ValueError, match="from 0 to the 2 trials, not 3"):
        Ratio.binomial(errors=3, trials=2)
