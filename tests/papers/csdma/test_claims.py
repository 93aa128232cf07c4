import itertools
from types import SimpleNamespace

import pytest

from cochannel.nodes.claims import Finding
from cochannel.orchestrator import Scenario
from cochannel.papers.csdma import PAPER
from cochannel.papers.csdma.claims import _capacity


def test_the_claims_that_need_no_error_counts_hold():
    assert [finding.verdict for finding in itertools.islice(PAPER.claims(None), 6)] == ["holds"] * 6


@pytest.mark.parametrize(("users", "verdict"), [(40, "does not hold"), (44, "undecided"), (50, "holds")])
def test_the_verdict_on_the_factor_of_2_2_follows_the_searches(users, verdict):
    def capacity(name, settings, **_):
        found = users if Scenario.load(name, settings)["scheme.name"] == "csdma" else 20
        point = SimpleNamespace(counts=SimpleNamespace(bits=SimpleNamespace(units=1)))
        point.figures = {"other_cell_factor": 0.5}
        return SimpleNamespace(value=found, interval=(found - 1, found + 1), points=[point])

    items = _capacity(SimpleNamespace(full=False, capacity=capacity))
    assert [item.verdict for item in items if isinstance(item, Finding) and "2.2" in item.claim] == [verdict]
