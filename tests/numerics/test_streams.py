import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from cochannel.nodes import Traffic
from cochannel.nodes.runtime.batch import Batch, Draws
from cochannel.numerics.philox import fill_words
from cochannel.numerics.streams import Stream

STREAM = Stream.from_seed(7)


def philox(counter, key):
    """Philox4x32-10 in Python's integers."""
    (a, b, c, d), (k0, k1) = counter, key
    for _ in range(10):
        p, q = a * 0xD2511F53, c * 0xCD9E8D57
        a, b, c, d = q >> 32 ^ b ^ k0, q % 2**32, p >> 32 ^ d ^ k1, p % 2**32
        k0, k1 = (k0 + 0x9E3779B9) % 2**32, (k1 + 0xBB67AE85) % 2**32
    return [a, b, c, d]


def test_philox_gives_the_known_answers():
    # From the known-answer file of Random123.
    assert philox([0] * 4, [0] * 2) == [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]
    assert philox([2**32 - 1] * 4, [2**32 - 1] * 2) == [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]
    key, out = (2**32 - 1, 0x299F31D0, 0x13198A2E, 0x83707344), np.empty((2, 128), np.uint32)
    fill_words(out, key, np.array([0, 2**32 - 1]))
    for (row, identity), position in itertools.product(enumerate([0, 2**32 - 1]), range(32)):
        assert out[row].reshape(2, 4, 16)[position // 16, :, position % 16].tolist() == philox(
            [position, identity, *key[2:]], key[:2]
        )


@pytest.mark.parametrize(
    ("draw", "law"),
    [
        (lambda n: STREAM.normal("x", n, 4), stats.norm(0, 2)),
        (lambda n: STREAM.uniform("x", n), stats.uniform()),
        (lambda n: STREAM.exponential("x", n), stats.expon()),
        (lambda n: abs(STREAM.complex_normal("x", n, 3)) ** 2, stats.expon(0, 3)),
        (lambda n: np.angle(STREAM.complex_normal("x", n)), stats.uniform(-np.pi, 2 * np.pi)),
        (lambda n: np.angle(STREAM.phasors("x", n)), stats.uniform(-np.pi, 2 * np.pi)),
        (lambda n: STREAM.each(range(n)).normal("x"), stats.norm()),
    ],
)
def test_distributions(draw, law):
    assert stats.kstest(draw(200_000), law.cdf).pvalue > 1e-3


def test_gaussian_tails_and_independence():
    values = STREAM.normal("tails", 2**24)
    for sigmas in (3, 4, 4.5):
        expected = 2 * stats.norm.sf(sigmas) * len(values)
        assert abs(np.count_nonzero(abs(values) > sigmas) - expected) < 4 * expected**0.5
    for lag in (1, 16, 32, 64):
        for series in (values[: 2**20], values[: 2**20] ** 2):
            assert abs(np.corrcoef(series[lag:], series[:-lag])[0, 1]) < 4 / 2**10


def test_discrete_draws_are_uniform():
    orders = STREAM.samples("x", 4, 3, 24_000)
    assert (np.diff(np.sort(orders), axis=1) > 0).all()
    for values, kinds in (
        (orders @ [16, 4, 1], 24),
        (STREAM.integers("x", 7, 24_000), 7),
        (STREAM.bits("x", 24_000), 2),
    ):
        counts = np.unique(values, return_counts=True)[1]
        assert len(counts) == kinds and stats.chisquare(counts).pvalue > 1e-3
    assert stats.binomtest(int(STREAM.chance("x", 0.03, 10**5).sum()), 10**5, 0.03).pvalue > 1e-3
    assert STREAM.chance("x", 1, 99).all() and not STREAM.chance("x", 0, 99).any()


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from(["words", "bits", "uniform", "exponential", "normal", "complex_normal", "phasors"]),
    st.lists(st.integers(0, 2**32 - 1), min_size=1, max_size=5),
    st.integers(0, 200) | st.integers(1000, 2100),
)
def test_a_value_depends_on_neither_the_group_nor_the_length(kind, ids, length):
    together = getattr(STREAM.each(ids), kind)("x", length)
    for row, identity in zip(together, ids, strict=True):
        assert row.tobytes() == getattr(STREAM.each([identity]), kind)("x", 2113)[0, :length].tobytes()


def test_users_batches_seeds_and_purposes_never_share_a_stream():
    purposes = [
        ("payload",),
        ("shared",),
        ("channel", 0),
        ("channel", 1),
        ("node", "users", 0),
        ("node", "users", "0"),
    ]
    streams = [
        Draws(seed, Traffic(1, 1, 1), Batch(batch)).stream(*purpose)
        for seed, batch, purpose in itertools.product([0, 1, 2, 11, 2**32, 2**32 + 1], range(13), purposes)
    ]
    words = [s.each(range(20)).words("x", 64).ravel() for s in streams] + [s.words("x", 64) for s in streams]
    pairs = np.concatenate(words).view(np.uint64)
    assert len(np.unique(pairs)) == len(pairs)
