import itertools

import pytest

from cochannel.nodes import Counts
from cochannel.numerics.intervals import Ratio
from cochannel.papers.ffma.butterfly import claims
from support.labs import FAILS, ScriptedLab, not_holding, rate


@pytest.mark.parametrize("blocks", [Ratio.binomial(errors=1, trials=10**5), Ratio()])
@pytest.mark.parametrize(
    ("place", "key", "value"), [(0, "scheme.pairs", "ternary"), (1, "scheme.pairs", "prime"), (2, "users", 2)]
)
def test_one_wrong_message_or_none_sent_refutes_that_network_alone(place, key, value, blocks):
    def point(_, settings):
        clean = Ratio.binomial(errors=0, trials=10**5)
        counts = Counts(blocks=blocks if settings.get(key) == value else clean)
        return rate(0, counts=counts, figures={"slots": 3})

    assert not_holding(itertools.islice(claims(ScriptedLab(point)), 3)) == {place: FAILS}
