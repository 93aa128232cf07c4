import pytest

from cochannel.papers.fh_mfsk import bound_claims
from support.labs import FAILS, HOLDS, verdicts


@pytest.fixture(autouse=True)
def _fewer_ratios(monkeypatch):
    monkeypatch.setattr(bound_claims, "RATIOS", range(300, 701, 20))


def test_the_bounds_give_the_papers_users_and_word_size_but_not_its_gain_throughout():
    assert verdicts(bound_claims.claims()) == [HOLDS, HOLDS, FAILS]


@pytest.mark.parametrize(("gain", "verdict"), [(0.49, FAILS), (0.5, HOLDS), (0.6, HOLDS), (0.61, FAILS)])
def test_other_bounds_flip_each_verdict(monkeypatch, gain, verdict):
    def users(bound, ratio, bits):
        conventional = 100 if bits == 8 else 10
        return round(conventional * (1 + gain)) if bound is bound_claims.timor_bound else conventional

    monkeypatch.setattr(bound_claims, "users_by_bound", users)
    assert verdicts(bound_claims.claims()) == [FAILS, FAILS, verdict]
