import numpy as np
import pytest
from scipy.special import logsumexp

from cochannel.nodes.rivals.triple_detector import member_llrs


@pytest.mark.parametrize("scale", [1, 15, 300])
@pytest.mark.parametrize(("members", "member"), [(1, 0), (2, 0), (2, 1), (3, 0), (3, 1), (3, 2)])
def test_llrs_equal_a_sum_over_all_patterns(members, member, scale):
    rng = np.random.default_rng(members)
    costs = rng.exponential(scale, (2**members, 7, 30)).astype(np.float32)
    beliefs = rng.normal(0, scale, (members, 7, 30)).astype(np.float32)
    bits = np.arange(2**members)[:, None] >> np.arange(members) & 1
    others = np.arange(members) != member
    totals = costs + np.tensordot(bits * others, beliefs, 1)
    zero, one = (logsumexp(-totals[bits[:, member] == value], axis=0) for value in (0, 1))
    assert np.allclose(member_llrs(costs, beliefs, member), zero - one, rtol=0, atol=3e-6 * scale)
