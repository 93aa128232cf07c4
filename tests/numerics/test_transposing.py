import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cochannel.numerics.transposing import transpose

SIDES = st.integers(0, 140)


@pytest.mark.parametrize("dtype", [np.uint8, np.int16, np.float32])
@settings(max_examples=60, derandomize=True, deadline=None)
@given(SIDES, SIDES, SIDES, SIDES)
def test_the_overlap_is_numpys_transpose_and_the_rest_is_untouched(dtype, rows, columns, height, width):
    source = np.random.default_rng(0).integers(1, 250, (rows, columns)).astype(dtype)
    target = np.zeros((height, width), dtype)
    expected = target.copy()
    expected[:columns, :rows] = source.T[:height, :width]
    transpose(target, source)
    assert np.array_equal(target, expected)
