import hashlib
import io
import itertools
import pickle

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from cochannel.coding.ldpc import LdpcCode, seeded, seeded_code

PAPER_SIZES = [(400, 300), (10000, 8400)]


def syndromes(code, words):
    return words.astype(np.float32) @ code.checks.T.astype(np.float32) % code.order


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.sampled_from([2, 3]), st.integers(1, 7), st.integers(2, 7), st.integers(0, 2**32))
def test_codewords_are_exactly_the_solutions_of_the_checks(order, rows, n, seed):
    matrix = np.random.default_rng(seed).integers(0, order, (rows, n))
    everything = np.array(list(itertools.product(range(order), repeat=n)))
    solutions = everything[~(everything @ matrix.T % order).any(axis=1)]
    assume(1 < len(solutions) < len(everything))
    code = LdpcCode.from_checks(matrix, order=order)
    messages = np.array(list(itertools.product(range(order), repeat=code.k)))
    words = code.encode(messages)
    assert sorted(words.tolist()) == sorted(solutions[:, code.columns].tolist())
    assert np.array_equal(words[:, : code.k], messages)


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize("parities", [63, 64, 65, 511, 512, 513])
def test_an_invertible_last_block_keeps_its_place_at_any_width(order, parities):
    rng = np.random.default_rng(parities)
    lower = np.tril(rng.integers(0, order, (parities, parities)), -1) + np.eye(parities, dtype=int)
    matrix = np.hstack([rng.integers(0, order, (parities, 37)), lower])
    code = LdpcCode.from_checks(np.vstack([matrix, (matrix[0] + matrix[1]) % order]), order=order)
    assert code.k == 37
    assert np.array_equal(code.columns, np.arange(code.n))
    assert not (code.encode(rng.integers(0, order, (5, 37))) @ matrix.T % order).any()


@pytest.mark.parametrize("order", [2, 3])
@pytest.mark.parametrize(("n", "k"), PAPER_SIZES)
def test_seeded_codes_have_the_promised_structure(n, k, order):
    from scipy.sparse import csr_matrix, triu

    code = seeded_code(n, k, order=order)
    support = csr_matrix(code.checks != 0).astype(int)
    assert (code.n, code.k, support.shape) == (n, k, (n - k, n))
    assert (support.sum(axis=0) == 3).all()
    assert np.ptp(np.asarray(support.sum(axis=1))) <= 1
    assert triu(support @ support.T, 1).max() == 1  # no two checks share two symbols
    assert np.count_nonzero(code.parity) / code.parity.size == pytest.approx(1 - 1 / order, abs=0.1)
    messages = np.random.default_rng(0).integers(0, order, (3, k))
    words = code.encode(messages)
    assert not syndromes(code, words).any()
    assert np.array_equal(words[:, k:], messages.astype(np.float32) @ code.parity.astype(np.float32) % order)


@pytest.mark.parametrize(("order", "digest"), [(2, "7bd798234e8af20e"), (3, "c659f1fb89134a40")])
def test_the_seeded_codes_never_change_under_published_results(order, digest, own_cache):
    assert hashlib.sha256(seeded_code(400, 300, order=order).checks).hexdigest()[:16] == digest


def test_another_seed_gives_another_code():
    assert not np.array_equal(seeded_code(96, 48).checks, seeded_code(96, 48, seed=1).checks)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.sampled_from([2, 3]), st.integers(0, 9), st.integers(0, 2**32))
def test_the_sum_of_codewords_is_the_codeword_of_the_sum(order, users, seed):
    code = seeded_code(400, 300, order=order)
    messages = np.random.default_rng(seed).integers(0, order, (users, 2, 300))
    assert np.array_equal(
        code.encode(messages).sum(axis=0) % order, code.encode(messages.sum(axis=0) % order)
    )


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr("cochannel.numerics.cache.cache_folder", lambda: tmp_path)
    seeded_code.cache_clear()
    yield tmp_path
    seeded_code.cache_clear()


def test_a_stored_code_is_not_built_again(own_cache, monkeypatch):
    first = seeded_code(96, 48)
    seeded_code.cache_clear()
    monkeypatch.setattr(seeded, "_build_binary", lambda *_: pytest.fail("the code was built twice"))
    second = seeded_code(96, 48)
    assert np.array_equal(first.checks, second.checks)
    assert np.array_equal(first.parity, second.parity)


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:999], lambda data: data[:2000] + b"\7" * 8 + data[2008:]]
)
def test_a_damaged_stored_code_is_rebuilt(own_cache, damage):
    first = seeded_code(96, 48)
    (path,) = own_cache.glob("codes/*.npz")
    path.write_bytes(damage(path.read_bytes()))
    seeded_code.cache_clear()
    assert np.array_equal(seeded_code(96, 48).checks, first.checks)


@pytest.mark.parametrize("part", ["columns", "_entries", "_packed_parity", "_steps"])
def test_a_stored_code_whose_arrays_do_not_fit_never_reaches_a_kernel(own_cache, monkeypatch, part):
    first = seeded_code(96, 48)
    wrong = {
        "_steps": np.array([[48], [50]]),
        "columns": first.columns[:90],
        "_entries": first._entries + 1,
        "_packed_parity": np.zeros(3),
    }
    stored = io.BytesIO()
    np.savez(stored, **first.__getstate__() | {part: wrong[part]})
    monkeypatch.setattr(seeded.CacheEntry, "read", lambda _: stored.getvalue())
    seeded_code.cache_clear()
    second = seeded_code(96, 48)
    assert np.array_equal(second.checks, first.checks)
    assert np.array_equal(second.parity, first.parity)


def test_a_pickled_code_leaves_its_dense_matrices_behind():
    code = seeded_code(10000, 8400)
    dense_bytes = code.parity.nbytes
    data = pickle.dumps(code)
    assert len(data) < dense_bytes / 4
    assert np.array_equal(pickle.loads(data).parity, code.parity)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: seeded_code(400, 400), "k must be from 1 to n - 1 = 399, not 400"),
        (lambda: seeded_code(400, 390), "at most 15 with no 4-cycles"),
        (lambda: seeded_code(400, 350), "found no .400, 350. code"),
        (lambda: seeded_code(60000, 30000), "at most 268435456 entries"),
        (lambda: seeded_code(400, 300, order=7), "order must be 2 or 3, not 7"),
        (lambda: LdpcCode.from_checks([[1, 2, 0]]), "from 0 to 1, not 2"),
        (lambda: LdpcCode.from_checks(np.eye(3)), "rank from 1 to 2, not 3"),
        (lambda: LdpcCode.from_checks([[0, 0]]), "rank from 1 to 1, not 0"),
        (lambda: seeded_code(400, 300).encode([0] * 299), r"shape \(..., 300\)"),
        (lambda: seeded_code(400, 300).encode([-1] * 300), "from 0 to 1, not -1"),
        (lambda: seeded_code(400, 300).encode([0.5] * 300), "from 0 to 1, not 0.5"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
