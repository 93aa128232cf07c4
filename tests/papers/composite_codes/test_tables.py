import pytest
from composite_vectors import VECTORS

from cochannel.papers.composite_codes import tables
from support.labs import FAILS, HOLDS, not_holding, verdicts


def test_exactly_the_wrong_rows_of_the_tables_are_marked():
    for number in range(1, 6):
        for row, vector in zip(
            tables.rows(number), VECTORS["tables_corrected"][f"table_{number}"], strict=True
        ):
            code = row.code()
            assert list(row.printed) == vector.get("printed", vector["nkd"])
            assert [code.n, code.k, code.d, code.t] == [*vector["nkd"], vector["t"]]
            assert bool(row.faults()) == ("printed" in vector or "v1_misplaced_in_print" in vector)


def test_only_table_5_is_printed_without_a_slip():
    assert verdicts(tables.table_claims()) == [FAILS] * 4 + [HOLDS]


@pytest.mark.parametrize("wrong", [(22, 5, 10), (21, 6, 10), (21, 5, 11)])
@pytest.mark.parametrize("table", range(1, 6))
def test_one_wrong_number_refutes_its_own_table_alone(monkeypatch, table, wrong):
    printed = {(number, (3, 2, 2)): [(7, 21, 5, 10)] for number in range(1, 6)}
    printed[table, (3, 2, 2)].append((7, *wrong))
    monkeypatch.setattr(tables, "PRINTED", printed)
    assert not_holding(tables.table_claims()) == {table - 1: FAILS}
