import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from cochannel.nodes import Counts
from cochannel.numerics.intervals import Ratio
from cochannel.orchestrator.scenario.stop_rule import StopRule


@pytest.mark.slow
@pytest.mark.parametrize(
    "rule", [StopRule(block_errors=300), StopRule(relative_width=0.6), StopRule(bits=6 * 10**6)]
)
def test_coverage_over_1000_seeds_with_bursts_and_the_stop_rule_on(rule):
    """One trial in 100 is spoiled, and then 10 blocks of 100 bits have an error rate from 0 to 1/2."""
    truth, rates, widths, covered, naive = 0.01 / 4, [], [], 0, 0
    for seed in range(1000):
        rng, counts = np.random.default_rng(seed), Counts()
        while not rule.reason(counts, 0):
            depth = rng.uniform(0, 0.5, rng.binomial(500, 0.01))
            spoiled = rng.binomial(100, depth[:, None], (len(depth), 10))
            errors = np.pad([spoiled.sum(axis=1), (spoiled > 0).sum(axis=1)], ((0, 0), (0, 500 - len(depth))))
            counts += Counts(
                1, Ratio.of(errors[0], np.full(500, 1000)), Ratio.of(errors[1], np.full(500, 10))
            )
        bits, (low, high) = counts.bits, counts.bits.interval()
        rates.append(bits.rate)
        widths.append(high - low)
        covered += low <= truth <= high
        naive += abs(bits.rate - truth) <= 1.96 * np.sqrt(bits.rate / bits.units)
    assert covered >= 920
    assert np.mean(widths) <= 1.5 * 2 * 1.96 * np.std(rates)
    assert naive < 300


def test_no_errors_give_a_bound_that_counts_trials():
    bound = stats.binomtest(0, 200).proportion_ci().high
    for bits_per_trial in (1, 10**6):
        assert Ratio.of([0] * 200, [bits_per_trial] * 200).interval() == (0, pytest.approx(bound))


def test_independent_errors_give_nearly_the_binomial_interval():
    exact = stats.binomtest(400, 10_000).proportion_ci()
    assert Ratio.of([1] * 400 + [0] * 9600, [1] * 10_000).interval() == pytest.approx(tuple(exact), rel=1e-3)


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.tuples(st.integers(0, 50), st.integers(0, 50)), max_size=12),
    st.integers(0, 12),
    st.booleans(),
)
def test_sums_add_and_the_interval_holds_the_rate(trials, cut, equal_sizes):
    errors, units = [min(pair) for pair in trials], [50 if equal_sizes else max(pair) for pair in trials]
    whole = Ratio.of(errors, units)
    assert Ratio.of(errors[:cut], units[:cut]) + Ratio.of(errors[cut:], units[cut:]) == whole
    low, high = whole.interval()
    assert 0 <= low <= whole.rate <= high <= 1 and low < high
