import numpy as np
import pytest

from cochannel.coding.interleaver import Interleaver


def test_random_interleavers_differ_by_seed_and_are_undone():
    frames = np.random.default_rng(0).normal(size=(3, 50))
    one, other = Interleaver.random(50, seed=1), Interleaver.random(50, seed=2)
    assert not np.array_equal(one.interleave(frames), other.interleave(frames))
    assert np.array_equal(one.deinterleave(one.interleave(frames)), frames)


def test_a_wrong_order_or_length_is_refused():
    with pytest.raises(ValueError, match="order must hold"):
        Interleaver(np.array([0, 0, 2]))
    with pytest.raises(ValueError, match=r"shape \(\.\.\., 6\)"):
        Interleaver.block(2, 3).interleave([1, 2])
