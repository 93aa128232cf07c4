import pytest

from cochannel.coding.element_pairs import ElementPairCode
from cochannel.papers.ffma import examples
from support.labs import FAILS, HOLDS

real_digits = examples._digits
real_plan = examples._plan
real_encode = examples.encode

#: For each check, a fault in what it checks.
FAULTS = {
    "Example 1": (ElementPairCode, "is_uniquely_decodable", lambda _: False),
    "Example 2": (examples, "_digits", lambda rows: real_digits(rows)[::-1]),
    "Example 3": (examples, "frame_capacity", lambda *_, **__: 16),
    "Example 4": (ElementPairCode, "field_sum", lambda _, bits: bits[:, 1:]),
    "Example 5": (examples, "_PARITY_16_12", examples._PARITY_16_12[::-1].copy()),
    "Example 6 and Table I": (ElementPairCode, "real_sum", ElementPairCode.field_sum),
    "Example 7": (examples, "to_field", lambda real_sum, prime: -real_sum % prime),
    "Example 8": (examples, "encode", lambda *arguments: -real_encode(*arguments)),
    "Example 9": (examples, "_plan", lambda users, **keys: real_plan(users, **keys | {"bits": 2})),
    "the power vectors": (examples, "_plan", lambda users, **keys: real_plan(users, **keys | {"bits": 10})),
    "the sum of the users' codewords in each mode": (
        examples,
        "encode",
        lambda *arguments: real_encode(*arguments)[..., ::-1],
    ),
}


def test_the_papers_examples_are_recomputed():
    assert examples.finding().verdict == HOLDS


@pytest.mark.parametrize("name", examples.EXAMPLES)
def test_each_check_can_refute_the_claim(monkeypatch, name):
    monkeypatch.setattr(examples, "EXAMPLES", {name: examples.EXAMPLES[name]})
    monkeypatch.setattr(*FAULTS[name])
    finding = examples.finding()
    assert finding.verdict == FAILS and finding.measured.endswith(f"not {name}")
