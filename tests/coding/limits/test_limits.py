"""The limits against values computed independently, published ones, closed forms and simulation."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from scipy.stats import norm

from cochannel.coding import limits


@pytest.mark.parametrize(("load", "ebn0_db"), [(0.1, -1.29), (0.5, 0), (1, 1.76), (2, 5.74), (1e-9, -1.59)])
def test_sum_capacity_is_shannons_limit(load, ebn0_db):
    assert limits.sum_capacity(load) == pytest.approx(ebn0_db, abs=0.006)


@pytest.mark.parametrize(
    ("sizes", "ebn0_db"), [((400, 10, 30), 1.68), ((400, 10, 45), 2.13), ((10000, 100, 63), 0.37)]
)
def test_the_converse_for_a_bit_error_rate(sizes, ebn0_db):
    assert limits.converse(*sizes, ber=1e-3) == pytest.approx(ebn0_db, abs=0.006)


def test_the_converse_for_a_block_error_rate_is_one_users_energy_and_then_fanos():
    alone = (norm.isf(2**-10) + norm.isf(1e-2)) ** 2 / 20
    assert limits.converse(400, 10, 2, bler=1e-2) == pytest.approx(10 * math.log10(alone))
    power = 2 * 10 * 10 ** (limits.converse(400, 10, 100, bler=1e-2) / 10) / 400
    information = 10 - 0.01 * math.log2(1023) - 0.0807931
    assert 200 * math.log2(1 + 100 * power) == pytest.approx(100 * information)


@pytest.mark.parametrize(
    ("k", "ber", "ebn0_db"), [(10, 1e-3, 3.04), (10, 1e-5, 4.74), (100, 1e-3, 0.18), (100, 1e-5, 0.89)]
)
def test_orthogonal_signals(k, ber, ebn0_db):
    assert limits.orthogonal_signals(k, ber=ber) == pytest.approx(ebn0_db, abs=0.006)


def test_two_orthogonal_signals_are_coherent_binary_fsk():
    assert limits.orthogonal_signals(1, ber=1e-4) == pytest.approx(20 * math.log10(norm.isf(1e-4)), abs=1e-4)


@pytest.mark.parametrize(("bler", "ebn0_db"), [(1e-2, 0.8928), (1e-3, 1.1356)])
def test_the_normal_approximation_for_bpsk_is_the_spectre_toolboxs(bler, ebn0_db):
    assert limits.normal_approximation(1000, 500, bler, bpsk=True) == pytest.approx(ebn0_db, abs=2e-4)


def test_the_normal_approximation_for_a_slot_of_tdma():
    assert limits.normal_approximation(10000 / 63, 100, 1e-2) == pytest.approx(1.93, abs=0.006)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("users", "computed", "plotted"), [(25, 0.32, 0.25), (100, 0.49, 0.4), (250, 1.29, 1.25), (300, 1.8, 1.8)]
)
def test_random_coding_with_a_shared_codebook_is_polyanskiys_curve(users, computed, plotted):
    ebn0_db = limits.random_coding(30000, 100, users, 0.05, shared_codebook=True)
    assert ebn0_db == pytest.approx(plotted, abs=0.15)
    assert ebn0_db == pytest.approx(computed, abs=0.03)


@pytest.mark.parametrize(("sizes", "ebn0_db"), [((400, 10, 30), 3.91), ((10000, 100, 63), 1.03)])
def test_random_coding_with_a_codebook_for_each_user(sizes, ebn0_db):
    assert limits.random_coding(*sizes, 1e-2) == pytest.approx(ebn0_db, abs=0.02)


def test_nothing_achievable_beats_a_converse():
    rng = np.random.default_rng(1)
    for _ in range(12):
        k = int(2 ** rng.uniform(0, 11))
        users = int(rng.integers(1, 40))
        n = math.ceil(users * k / rng.uniform(0.05, 2))
        bler = 10 ** rng.uniform(-6, -1)
        assert limits.converse(n, k, users, bler=bler) < limits.random_coding(n, k, users, bler)
        assert limits.one_user_energy(k, bler) < limits.orthogonal_signals(k, bler=bler) < 17


def test_a_target_that_guessing_meets_needs_no_energy():
    assert limits.converse(10, 1, 1, bler=0.6) == limits.converse(10, 4, 1, ber=0.5) == -math.inf
    assert limits.orthogonal_signals(1, bler=0.6) == -math.inf


def test_an_impossible_load_does_not_overflow():
    assert 6000 < limits.converse(1, 1000, 2, ber=1e-3) < math.inf
    assert limits.normal_approximation(100, 200, 1e-3, bpsk=True) == math.inf


def test_timors_frame_allows_428_and_570_users():
    assert list(limits.hopping_benchmarks(512, 11, 9).values()) == [428, 570]


def test_joint_decoding_gets_the_entropy_of_the_lit_tones():
    def bits_a_user(users):
        patterns = Counter(map(frozenset, itertools.product(range(4), repeat=users)))
        chances = np.array(list(patterns.values())) / 4**users
        return -chances @ np.log2(chances) / users

    _, jointly = limits.hopping_benchmarks(4, 3, 2).values()
    assert bits_a_user(jointly) >= 2 / 3 > bits_a_user(jointly + 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: limits.converse(400, 10, 30), "give one of ber and bler"),
        (lambda: limits.converse(400, 10, 0, ber=1e-3), "users must be at least 1"),
        (lambda: limits.random_coding(400, 10, 3, 0), "bler must be above 0"),
        (lambda: limits.orthogonal_signals(10, ber=0.7), "ber must be above 0 and below 0.5"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
