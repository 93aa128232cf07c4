"""Statements that hold must fail on a broken code, and misprinted ones must hold once they are mended."""

import numpy as np
import pytest
from composite_vectors import bits

from cochannel.coding.composite import CompositeCode
from cochannel.papers.composite_codes import tables, theorems
from cochannel.papers.composite_codes.tables import named_code
from support.labs import FAILS, HOLDS, not_holding, verdicts


def refuted(findings):
    return [finding.claim.split(":")[0].split(",")[0] for finding in findings if finding.verdict != HOLDS]


@pytest.fixture
def few_codes(monkeypatch):
    """The shortest code of each table."""
    shortest = {number: min(tables.rows(number), key=lambda row: row.printed[0]) for number in range(1, 6)}
    monkeypatch.setattr(theorems, "rows", lambda *numbers: [shortest[number] for number in numbers])


@pytest.mark.slow
def test_only_the_misprinted_statements_fail():
    assert refuted(theorems.sequence_claims()) == ["The register of Figure 1.1 makes an m-sequence"]
    assert refuted(theorems.component_claims()) == []
    assert refuted(theorems.structure_claims()) == [
        "Theorem 3.2 as printed",
        "Example 3.7.1's generator and check sums describe one (21",
    ]
    assert refuted(theorems.decoding_claims()) == ["Theorem 3.4 as printed", "Theorem 3.9 as printed"]


def test_the_checks_can_fail():
    code = named_code((15, 1, 15), 7, 31)
    assert np.count_nonzero(theorems.light_word(code)) == 1395
    assert theorems.corrects(code, 697)
    assert not theorems.corrects(code, 698)
    assert theorems.exhaustive_failures(named_code((7, 4, 3)), 2) == (16 * 21, 16 * 29)
    assert theorems.postulates(bits("1001110")) == ["R-1", "R-2", "R-3"]
    assert theorems.postulates(bits("1110000")) == ["R-1", "R-2"]
    assert theorems.postulates(bits("11011011011")) == []


def test_other_sequences_and_a_mended_register_flip_the_sequence_claims(monkeypatch):
    primitive = theorems.primitive_polynomials
    legendre = theorems.legendre_sequence
    monkeypatch.setattr(theorems.MSequence, "chips", bits("1110000"))
    monkeypatch.setattr(theorems, "primitive_polynomials", lambda degree: primitive(degree)[:143])
    monkeypatch.setattr(theorems, "FIGURE_1_1", 0b111101)
    monkeypatch.setattr(
        theorems, "legendre_sequence", lambda prime: 1 - legendre(prime) * (np.arange(31) > 1)
    )
    assert verdicts(theorems.sequence_claims()) == [FAILS, FAILS, HOLDS, FAILS]


def test_other_check_sums_and_another_difference_set_refute_the_components(monkeypatch):
    singer = theorems.perfect_difference_set
    monkeypatch.setattr(CompositeCode, "estimates", lambda *_: [[0]])
    monkeypatch.setattr(theorems, "perfect_difference_set", lambda s: singer(min(s, 4)))
    assert verdicts(theorems.component_claims()) == [FAILS] * 3


def test_a_decoder_that_does_not_vote_refutes_every_radius(few_codes, monkeypatch):
    monkeypatch.setattr(CompositeCode, "decode", lambda code, received, random: received[..., : code.k])
    assert verdicts(theorems.component_claims()) == [FAILS, FAILS, HOLDS]
    assert verdicts(theorems.decoding_claims()) == [FAILS] * 9 + [HOLDS]


def test_too_few_votes_refute_the_radii_and_the_corollaries(few_codes, monkeypatch):
    monkeypatch.setattr(theorems, "exhaustive_failures", lambda *_: (0, 1))
    monkeypatch.setattr(CompositeCode, "t", property(lambda code: (min(code.votes) - 1) // 2 - 1))
    assert verdicts(theorems.decoding_claims()) == [HOLDS] * 2 + [FAILS] * 8


def test_the_misprinted_radii_hold_once_they_are_mended(few_codes, monkeypatch):
    promised = theorems._promised_radius
    monkeypatch.setattr(theorems, "THEOREM_3_4_DIVISOR", 4)
    monkeypatch.setattr(theorems, "_promised_radius", lambda code, as_printed=False: promised(code))
    assert verdicts(theorems.decoding_claims()) == [HOLDS] * 10


def test_the_misprinted_structure_holds_once_it_is_mended(few_codes, monkeypatch):
    extremes = theorems._extreme_weights
    mirrored = sorted(16 - power for power in theorems.EXAMPLE_3_7_1_GENERATOR)
    monkeypatch.setattr(theorems, "_extreme_weights", lambda code, as_printed: extremes(code, False))
    monkeypatch.setattr(theorems, "EXAMPLE_3_7_1_GENERATOR", mirrored)
    assert verdicts(theorems.structure_claims()) == [HOLDS] * 5


def test_wrong_weights_and_a_wrong_generator_refute_the_structure(few_codes, monkeypatch):
    monkeypatch.setattr(CompositeCode, "weights", {0: 1, 9: 31})
    monkeypatch.setattr(CompositeCode, "generator", 0b11)
    assert not_holding(theorems.structure_claims()) == dict.fromkeys(range(5), FAILS)
