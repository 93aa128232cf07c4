import numpy as np

from cochannel.coding.fields import GaloisField
from cochannel.coding.gabidulin import GabidulinCode
from cochannel.nodes.claims import Chart, Finding, Table
from cochannel.numerics.streams import Stream
from cochannel.orchestrator import Scenario, run
from cochannel.papers.crisscross import claims, theorems


class ShortLab:
    full = False

    def run(self, scenario, settings):
        short = {"stop.bits": 1, "batch_trials": 1500}
        return run(Scenario.load(scenario, settings | short), placement="inline")


def not_holding(items):
    return [item.claim for item in items if isinstance(item, Finding) and item.verdict != "holds"]


def test_of_the_papers_statements_only_the_misprinted_table_fails():
    found = list(theorems.findings(400))
    assert len(found) == 13
    assert not_holding(found) == ["Table I, as printed, lists the branches of its code"]


def test_the_claims_over_the_air_hold_and_fill_their_tables_and_charts():
    items = list(claims.air_claims(ShortLab(), 1500))
    assert sum(isinstance(item, Finding) for item in items) == 4 and not not_holding(items)
    assert [len(item.rows) for item in items if isinstance(item, Table)] == [8, 8, 5]
    assert [len(item.curves) for item in items if isinstance(item, Chart)] == [4, 5]


def test_a_decoder_that_corrects_nothing_refutes_the_radius(monkeypatch):
    monkeypatch.setattr(GabidulinCode, "_correct_rows", lambda _, words, __: np.zeros(len(words), bool))
    code, random = GabidulinCode(GaloisField(256), 8, 4), Stream.from_seed(1)
    found = [theorems._decoding_radius([code], random, 100), theorems._rows_and_columns(code, random)]
    assert [finding.verdict for finding in found] == ["does not hold"] * 2
