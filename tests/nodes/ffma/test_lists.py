import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from cochannel.nodes.ffma.lists import list_patterns
from cochannel.numerics.arrays import frozen


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.integers(1, 5), st.sampled_from([2, 4, 8]), st.integers(1, 300), st.integers(0, 2**32))
def test_lists_hold_exactly_the_cheapest_patterns(bits, options, size, seed):
    random = np.random.default_rng(seed)
    costs = random.integers(-20, 20, (2, bits, options)).astype(np.float32)  # whole numbers, so with ties
    costs[1, :, options // 2 :] = np.inf
    best, entries, counts = (
        np.empty((2, bits), np.uint8),
        np.empty((2, size, 3), np.int32),
        np.empty(2, np.int64),
    )
    list_patterns(frozen(costs), best, entries, counts, np.float32(np.inf))
    for unit in range(2):
        patterns = [best[unit]]
        for parent, bit, option in entries[unit, 1 : counts[unit]]:
            patterns.append(np.where(np.arange(bits) == bit, option, patterns[parent]))
        everything = np.sort(sum(np.ix_(*costs[unit])), axis=None)
        assert len(np.unique(patterns, axis=0)) == len(patterns)
        assert (
            costs[unit, np.arange(bits), patterns].sum(axis=1).tolist()
            == everything[everything < np.inf][:size].tolist()
        )
