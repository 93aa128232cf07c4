import numpy as np
from composite_vectors import VECTORS, bits

from cochannel.nodes.claims import Finding
from cochannel.orchestrator import Scenario, run
from cochannel.papers.composite_codes import theorems
from cochannel.papers.composite_codes.claims import acquisition_claims
from cochannel.papers.composite_codes.tables import named_code, rows


def refuted(findings):
    return [finding.claim.split(":")[0].split(",")[0] for finding in findings if finding.verdict != "holds"]


def test_exactly_the_wrong_rows_of_the_tables_are_marked():
    for number in range(1, 6):
        for row, vector in zip(rows(number), VECTORS["tables_corrected"][f"table_{number}"], strict=True):
            code = row.code()
            assert list(row.printed) == vector.get("printed", vector["nkd"])
            assert [code.n, code.k, code.d, code.t] == [*vector["nkd"], vector["t"]]
            assert bool(row.faults()) == ("printed" in vector or "v1_misplaced_in_print" in vector)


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


def test_majority_logic_beats_ward_but_not_correlation():
    class ShortLab:
        full = False

        def sweep(self, scenario, settings, key, values):
            return [self.run(scenario, settings | {key: value}) for value in values]

        def run(self, scenario, settings):
            close = settings["scheme.method"] != "correlation" and settings["snr_db"] in (-19, -17)
            short = {"stop.bits": 1, "batch_trials": 3000 if close else 150}
            return run(Scenario.load(scenario, settings | short), placement="inline")

    findings = [item for item in acquisition_claims(ShortLab()) if isinstance(item, Finding)]
    assert [finding.verdict for finding in findings] == ["holds", "does not hold"] * 2
