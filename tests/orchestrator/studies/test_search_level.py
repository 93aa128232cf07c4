"""The search's 95 % interval where it is hardest to keep: a probe lies almost on the target.

Such a probe is judged again and again as its samples grow, and each look is a chance to misjudge it.
"""

from statistics import median

import pytest
from scipy import stats

from cochannel.orchestrator import capacity
from support.coin import Coin

SEEDS = 40
TARGET = 1e-2


@pytest.mark.slow
@pytest.mark.parametrize(("crossing", "true_users"), [(10.005, 10), (9.995, 9)])
def test_a_probe_on_the_target_is_seldom_misjudged(crossing, true_users):
    scheme = Coin(users=10, knee=crossing / 10 ** (1 / 8), batch_trials=200)
    assert scheme.true_ber == pytest.approx(TARGET, rel=0.005)
    found = capacity(
        scheme, ber=TARGET, precision=0.01, max_bits=3e5, over={"seed": range(SEEDS)}, placement="inline"
    )
    intervals = [curve.users_interval for curve in found]
    misses = sum(not low <= true_users <= high for low, high in intervals)
    assert misses <= stats.binom.isf(0.001, SEEDS, 0.025)  # one end of the interval has half of the 5 %
    assert median(high - low for low, high in intervals) <= 1
