import pickle
from unittest import mock

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cochannel.coding.ldpc import LdpcCode, peeling
from cochannel.coding.ldpc import code as code_module
from support.ldpc import accumulator_code


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.integers(1, 40), st.integers(2, 60), st.floats(0.02, 0.4), st.integers(0, 2**32))
def test_peeling_gives_the_code_that_elimination_gives(rows, n, density, seed):
    rng = np.random.default_rng(seed)
    matrix = rng.random((rows, n)) < density
    try:
        eliminated = LdpcCode.from_checks(matrix)
    except ValueError:
        assume(False)
    with mock.patch.object(code_module, "_PEELED_ENTRIES", 0):
        peeled = pickle.loads(pickle.dumps(LdpcCode.from_checks(matrix)))
    messages = rng.integers(0, 2, (3, eliminated.k))
    assert np.array_equal(peeled.columns, eliminated.columns)
    assert np.array_equal(peeled.encode(messages), eliminated.encode(messages))
    assert np.array_equal(peeled.parity, eliminated.parity)


def test_a_matrix_with_its_parity_first_is_encoded_from_its_heavy_columns(monkeypatch):
    matrix = accumulator_code(6480, 3240)[:, ::-1]
    monkeypatch.setattr(peeling, "MAX_GAP_ENTRIES", 100 * 6480)
    code = LdpcCode.from_checks(matrix)
    words = code.encode(np.random.default_rng(0).integers(0, 2, (2, 3240)))
    assert not (matrix[:, code.columns] @ words.T % 2).any()


def test_a_matrix_that_needs_too_much_elimination_is_refused(monkeypatch):
    monkeypatch.setattr(code_module, "_PEELED_ENTRIES", 0)
    monkeypatch.setattr(peeling, "MAX_GAP_ENTRIES", 5 * 60)
    with pytest.raises(ValueError, match="too far from triangular .* more than 5 of its checks"):
        LdpcCode.from_checks(np.random.default_rng(0).integers(0, 2, (30, 60)))
