"""Every cell of docs/reference/air-support.md is run. support/air_table.py says how to write it anew."""

import pytest

from support.air_table import cases, documented, measured


def test_the_table_has_a_row_for_every_scenario():
    assert list(documented()) == list(cases())


@pytest.mark.slow
@pytest.mark.parametrize("label", cases())
def test_each_feature_runs_or_is_refused_as_the_table_says(label):
    assert measured(*cases()[label]) == documented()[label]
