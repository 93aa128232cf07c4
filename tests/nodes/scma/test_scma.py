"""SCMA: its detector against enumeration, and its codebooks."""

import itertools
import math

import numpy as np
import pytest
from scipy.special import logsumexp

from cochannel.nodes.scma.codebooks import built_in, most_users, read_codebooks
from cochannel.nodes.scma.detector import word_llrs
from cochannel.orchestrator import InputError, Scenario, capacity, run


def counted(settings, bits=1):
    return run(Scenario.load("scma", settings).with_stop(bits=bits), placement="inline")


def normal(rng, *shape):
    return rng.normal(size=(*shape, 2)).astype(np.float32).view(np.complex64)[..., 0]


@pytest.mark.parametrize("seed", range(4))
def test_on_a_graph_without_cycles_message_passing_gives_the_exact_llrs(seed):
    rng = np.random.default_rng(seed)
    users, trials, antennas, sent = 4, 3, 1 + seed % 2, 7
    tree = np.array([[1, 0, 0, 0], [1, 0, 0, 0], [1, 1, 0, 0], [0, 1, 1, 0]])
    books = normal(rng, users, 4, 4) * tree[..., None].astype(np.float32) / 2
    gains = normal(rng, users, trials, antennas, sent, 4) / 2
    samples = normal(rng, trials, antennas, sent, 4)
    noise = rng.uniform(1.5, 3, trials).astype(np.float32)
    words = np.array(list(itertools.product(range(4), repeat=users)))
    sums = np.einsum("utawr,cur->ctawr", gains, books[np.arange(users), :, words])
    scores = -(abs(samples - sums) ** 2).sum(axis=(2, 4)) / noise[:, None]
    llrs = word_llrs(books, samples, gains, noise, 4)
    for user, place in itertools.product(range(users), range(2)):
        is_one = words[:, user] >> place & 1 == 1
        exact = logsumexp(scores[~is_one], axis=0) - logsumexp(scores[is_one], axis=0)
        assert llrs[user, ..., place] == pytest.approx(exact, abs=5e-3)


def test_one_user_with_a_qpsk_codebook_has_the_error_rate_of_bpsk(tmp_path):
    (path := tmp_path / "qpsk.cb").write_text("1 2 4\n3 3 -3 3 3 -3 -3 -3\n0 0 0 0 0 0 0 0\n")
    result = counted({"users": 1, "scheme.codebook": path, "ebn0_db": 4, "batch_trials": 1000})
    low, high = result.counts.bits.interval(0.999)
    assert low <= math.erfc(10 ** (4 / 20)) / 2 <= high
    assert result.spectral_efficiency == pytest.approx(1 - result.bler)


@pytest.mark.parametrize("resources", [2, 3, 4, 7])
def test_the_rule_gives_level_loads_and_unit_energy_for_any_number_of_users(resources):
    for users in range(1, most_users(resources) + 1):
        books = built_in(users, resources)
        used = books.any(axis=2)
        assert (used.sum(axis=1) == 2).all() and np.ptp(used.sum(axis=0)) <= 1
        assert (abs(books) ** 2).sum(axis=1).mean(axis=1) == pytest.approx(1, rel=1e-5)


def test_the_built_in_codebooks_are_no_worse_than_a_published_one():
    """AFF3CT's error-rate references give 1.52e-3 at 10 dB, for its CS1 with six passes."""
    assert counted({"ebn0_db": 10}, 1e6).ber_interval[1] < 1.52e-3


def test_a_code_helps_and_a_search_finds_the_users():
    assert (
        counted({"ebn0_db": 7, "scheme.code": "ldpc", "batch_trials": 100}).ber
        < counted({"ebn0_db": 7}).ber / 10
    )
    scenario = Scenario.load("scma", {"ebn0_db": 10, "batch_trials": 20})
    (found,) = capacity(scenario, ber=3e-3, placement="inline")
    assert 6 <= found.users < 9


CLEAN = "2 2 2\n0.5 0.25 -0.5 -0.25\n0 0 0 0\n0 0 0 0\n0 1.5 0 -1.5\n"


@pytest.mark.parametrize(
    "text",
    [
        "\ufeff" + CLEAN.replace("\n", " \r\n\r\n"),
        CLEAN.replace(" ", ","),
        CLEAN.replace(" ", ";").replace(".", ","),
        CLEAN.replace(" ", "\t").replace(".", ","),
        "My codebook\n# users resources words\n" + CLEAN.replace("0.25", "2.5e-1"),
        CLEAN.replace(" ", ",").replace("2,2,2", "2,2,2,") + ",,,\n",
    ],
)
def test_a_codebook_as_people_save_it_means_the_clean_one(tmp_path, text):
    (path := tmp_path / "saved.cb").write_text(text, newline="")
    expected = np.array([[[0.5 + 0.25j, -0.5 - 0.25j], [0, 0]], [[0, 0], [1.5j, -1.5j]]])
    assert read_codebooks(path) == pytest.approx(expected / math.sqrt((0.3125 + 2.25) / 2), rel=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN[:-13], "cut short after line 4: 2 users on 2 resources need 4 rows, but it has 3"),
        (CLEAN[:-6], "line 5: a row must hold 4 numbers"),
        (CLEAN + "1 1 1 1\n", "line 6: .* this is one more"),
        (CLEAN.replace("2 2 2", "2 2 3"), "line 1: the words must be a power of 2"),
        (CLEAN.replace("2 2 2\n", ""), "line 1: the first row must give users"),
        (CLEAN.replace("1.5 0", "oops 0"), "line 5: a row must hold only numbers"),
        (CLEAN.replace("-1.5", "1.5"), "line 4: two words of user 1"),
        ("", "holds no numbers"),
    ],
)
def test_a_bad_codebook_is_refused_with_its_line(tmp_path, text, message):
    (path := tmp_path / "bad.cb").write_text(text)
    with pytest.raises(InputError, match=f"scheme.codebook: .*bad.cb.*{message}"):
        counted({"users": 2, "scheme.codebook": path})


def test_a_long_repetition_code_leaves_each_user_as_if_alone():
    checks = np.hstack([np.ones((399, 1), np.uint8), np.eye(399, dtype=np.uint8)])
    settings = {"scheme.code": "ldpc", "scheme.code_file": checks, "ebn0_db": 2}
    alone, among_others = (counted(settings | {"users": users}, bits=12_000) for users in (1, 6))
    assert among_others.ber == pytest.approx(alone.ber, abs=4 * math.sqrt(2 * alone.ber / 12_000))
