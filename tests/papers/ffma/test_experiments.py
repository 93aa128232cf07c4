"""How claims become verdicts, in a laboratory whose answers are known."""

import math

import pytest

from cochannel.papers.ffma.experiments import Bench, System
from support.labs import KnownLab

SIZE = (10, 3, 400)


@pytest.mark.parametrize(
    ("gain_db", "better", "better_by_1", "alike"),
    [
        (1.3, "holds", "holds", "does not hold"),
        (0.9, "holds", "undecided", "does not hold"),
        (0.4, "holds", "does not hold", "undecided"),
        (0.1, "undecided", "does not hold", "holds"),
        (-0.8, "does not hold", "does not hold", "does not hold"),
    ],
)
def test_verdicts_allow_for_both_intervals(gain_db, better, better_by_1, alike):
    bench = Bench(KnownLab(lambda name, _: 5 - gain_db if name == "ours" else 5))
    ours, theirs = (System.of(name, name, SIZE).to_within(0.1) for name in ("ours", "theirs"))
    assert bench.better("", "", 1e-3, [ours], [theirs]).verdict == better
    assert bench.better("", "", 1e-3, [ours], [theirs], by=1).verdict == better_by_1
    assert bench.alike("", "", 1e-3, ours, [theirs], 0.5).verdict == alike
    assert len(bench.lab.searches) == 2


def test_systems_that_never_meet_the_target_decide_nothing_between_them():
    bench = Bench(KnownLab(lambda *_: math.inf))
    one, other = (System.of(name, name, SIZE) for name in "ab")
    assert bench.better("", "", 1e-3, [one], [other]).verdict == "undecided"
    assert list(bench.curve(one)) == list(range(1, 14))


def test_a_curve_takes_finer_steps_down_a_cliff():
    bench = Bench(KnownLab(lambda *_: 3.6, decades=8))
    assert list(bench.curve(System.of("", "", SIZE))) == [1, 2, 3, 3.5, 3.75]
    assert bench.lab.runs == [1, 2, 3, 4, 3.5, 3.75]


@pytest.mark.parametrize("odd_one", "abcd")
def test_one_system_out_of_place_refutes_a_claim_about_several(odd_one):
    a, b, c, d = (System.of(name, name, SIZE) for name in "abcd")
    needs = {"a": 3, "b": 3, "c": 6, "d": 6}
    needs[odd_one] = 7 if odd_one in "ab" else 2
    bench = Bench(KnownLab(lambda name, _: needs[name]))
    assert bench.better("", "", 1e-3, [a, b], [c, d]).verdict == "does not hold"
    bench = Bench(KnownLab(lambda name, _: 5 if name == odd_one else 3))
    assert bench.alike("", "", 1e-3, a, [b, c, d], 0.6).verdict == "does not hold"
