"""Each statement is checked on the real codes, and then on one that is broken in what the statement says."""

import numpy as np
import pytest

from cochannel.coding import permutation
from cochannel.coding.fields import GaloisField
from cochannel.coding.gabidulin import GabidulinCode
from cochannel.coding.permutation import ToneCode
from cochannel.coding.permutation_trellis import PermutationTrellisCode
from cochannel.coding.rank_metric import RankSpace
from cochannel.numerics.streams import Stream
from cochannel.papers.crisscross import theorems
from support.labs import FAILS, HOLDS, verdicts

RANDOM = Stream.from_seed(1)


@pytest.fixture
def code():
    return GabidulinCode(GaloisField(256), 8, 4)


@pytest.mark.slow
def test_of_the_papers_statements_only_the_misprinted_table_fails():
    found = list(theorems.findings(400))
    assert len(found) == 13
    refuted = [finding.claim for finding in found if finding.verdict != HOLDS]
    assert refuted == ["Table I, as printed, lists the branches of its code"]


def test_a_code_with_a_light_word_has_not_the_maximum_distance():
    code = GabidulinCode(GaloisField(16), 4, 1)
    code.generator = np.array([[1, 1, 2, 4]])
    code.parity_check = np.zeros((3, 4), int)
    assert theorems._maximum_rank_distance([code]).verdict == FAILS


def test_checks_that_do_not_fit_the_generator_refute_theorem_2(code):
    code.parity_check = code.generator
    assert theorems._maximum_rank_distance([code]).verdict == FAILS


@pytest.mark.parametrize(
    "product",
    [
        lambda space, f, g: space.field.multiply(f, g),  # it commutes
        lambda space, f, g: np.asarray(f),  # it does not distribute
        lambda space, f, g: space.field.multiply(f, np.roll(g, 1)),  # it does not associate
    ],
)
def test_each_law_of_the_symbolic_product_is_checked(monkeypatch, product):
    monkeypatch.setattr(RankSpace, "compose", product)
    assert theorems._symbolic_product(RANDOM).verdict == FAILS


def test_a_polynomial_with_a_wrong_tap_does_not_solve_the_key_equation(code, monkeypatch):
    solve = code.row_error_polynomial
    monkeypatch.setattr(code, "row_error_polynomial", lambda syndrome: solve(syndrome) ^ 1)
    assert theorems._key_equation([code], RANDOM).verdict == FAILS


def test_a_decoder_that_corrects_nothing_refutes_the_radius(code, monkeypatch):
    monkeypatch.setattr(GabidulinCode, "_correct_rows", lambda _, words, __: np.zeros(len(words), bool))
    assert theorems._decoding_radius([code], RANDOM, 100).verdict == FAILS
    assert theorems._rows_and_columns(code, RANDOM).verdict == FAILS


def test_a_rank_that_counts_symbols_exceeds_the_weight_by_rows(code, monkeypatch):
    monkeypatch.setattr(RankSpace, "rank", lambda _, words: np.count_nonzero(words, axis=-1))
    assert theorems._rank_below_weight(code.space, RANDOM, 100).verdict == FAILS


def test_a_family_that_lacks_a_word_misses_the_bound(monkeypatch):
    even = permutation.even_permutations
    monkeypatch.setattr(permutation, "even_permutations", lambda tones: even(tones)[1:])
    assert verdicts(theorems._sizes()) == [FAILS, HOLDS]


def test_signatures_from_another_family_agree_more_often(monkeypatch):
    affine = permutation.affine_permutations

    def mixed(field):
        return permutation.even_permutations(9)[:50] if field.order == 9 else affine(field)

    monkeypatch.setattr(permutation, "affine_permutations", mixed)
    assert verdicts(theorems._sizes()) == [FAILS, FAILS]


def test_a_code_that_overstates_its_distance_refutes_both_guarantees(monkeypatch):
    monkeypatch.setattr(permutation, "affine_permutations", lambda _: [[0, 1, 2, 3, 4], [1, 0, 2, 3, 4]])
    monkeypatch.setattr(ToneCode, "minimum_distance", lambda _: 3)
    assert verdicts(theorems._guarantees()) == [FAILS, FAILS]


def test_table_1_holds_once_its_misprint_is_mended(monkeypatch):
    monkeypatch.setattr(theorems, "PRINTED_BITS", ("00", "11", "01", "10", "11", "00", "10", "01"))
    assert theorems._trellis_table(PermutationTrellisCode()).verdict == HOLDS


def test_a_weaker_encoder_has_another_free_distance():
    assert theorems._free_distance(PermutationTrellisCode(taps=[[1, 0, 0], [1, 1, 1]])).verdict == FAILS


def test_a_decoder_that_ignores_a_slot_misses_the_best_path(monkeypatch):
    code = PermutationTrellisCode()
    decode = code.decode
    monkeypatch.setattr(code, "decode", lambda cells: decode(cells & (np.arange(cells.shape[-1]) > 0)))
    assert theorems._viterbi(code, RANDOM, 400).verdict == FAILS
