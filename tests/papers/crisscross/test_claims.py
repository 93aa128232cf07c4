from collections import defaultdict

import pytest

from cochannel.nodes import Counts
from cochannel.nodes.claims import Chart, Table
from cochannel.numerics.intervals import Ratio
from cochannel.orchestrator import Scenario, run
from cochannel.papers.crisscross import claims
from support.labs import FAILS, HOLDS, UNDECIDED, ScriptedLab, not_holding, rate, verdicts

RANK_METRIC, PERMUTATIONS, RANK_FORMULA, PRESENCE_FORMULA = range(4)


@pytest.mark.slow
def test_the_claims_over_the_air_hold_and_fill_their_tables_and_charts():
    def short_run(scenario, settings):
        short = {"stop.bits": 1, "batch_trials": 1500}
        return run(Scenario.load(scenario, settings | short), placement="inline")

    items = list(claims.air_claims(ScriptedLab(short_run), 1500))
    assert verdicts(items) == [HOLDS] * 4
    assert [len(item.rows) for item in items if isinstance(item, Table)] == [8, 8, 5]
    assert [len(item.curves) for item in items if isinstance(item, Chart)] == [4, 5]


@pytest.mark.parametrize(
    ("where", "bler", "flipped"),
    [
        ({}, None, {}),
        ({"scheme.code": "rs_8_4_columns"}, 0.05, {RANK_METRIC: FAILS}),
        ({"scheme.code": "rs_8_4_rows"}, 0.05, {RANK_METRIC: FAILS}),
        ({"scheme.code": "rs_8_4_rows"}, 0.1, {RANK_METRIC: UNDECIDED}),
        ({"scheme.code": "rs_fsk_8"}, 0.05, {PERMUTATIONS: FAILS}),
        ({"scheme.code": "rs_fsk_coset_8"}, 0.05, {PERMUTATIONS: FAILS}),
        ({"channel.mode": "scramble", "channel.p_row": 0.3}, 0.105, {RANK_FORMULA: FAILS}),
        ({"channel.mode": "scramble", "channel.p_row": 0.02}, 0.095, {RANK_FORMULA: FAILS}),
        ({"scheme.mode": "presence", "scheme.chips": 4}, 0.105, {PRESENCE_FORMULA: FAILS}),
    ],
)
def test_each_verdict_follows_its_own_measurement(where, bler, flipped):
    """The Reed-Solomon codes lose half their frames. The others lose a tenth, as every formula says."""

    def point(_, settings):
        value = 0.5 if settings.get("scheme.code", "").startswith("rs_") else 0.1
        if where and where.items() <= settings.items():
            value = bler
        counts = Counts(blocks=Ratio.binomial(errors=round(value * 400_000), trials=400_000))
        return rate(value, counts=counts, figures=defaultdict(lambda: 0.1), theory={"exact": 0.1})

    assert not_holding(claims.air_claims(ScriptedLab(point), 400_000)) == flipped
