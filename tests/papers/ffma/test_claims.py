"""How claims become verdicts, in a laboratory whose answers are known."""

import math
from types import SimpleNamespace

import pytest

from cochannel.nodes.claims import Chart, Finding
from cochannel.orchestrator import Scenario
from cochannel.papers.ffma import butterfly
from cochannel.papers.ffma.claims import claims
from cochannel.papers.ffma.examples import EXAMPLES
from cochannel.papers.ffma.experiments import Bench, System

SIZE = (10, 3, 400)


class KnownLab:
    """Each scenario meets 1e-3 at a given Eb/N0, and its rate falls by ``decades`` a dB."""

    def __init__(self, needs, *, full=False, decades=1):
        self.needs, self.full, self.decades, self.runs, self.searches = needs, full, decades, [], []

    def run(self, scenario, settings):
        self.runs.append(settings["ebn0_db"])
        ber = min(10 ** (-3 - self.decades * (settings["ebn0_db"] - self.needs(scenario))), 0.5)
        ber *= ber * settings["stop.bits"] >= 1
        return SimpleNamespace(ber=ber, ber_interval=(ber / 2, ber * 2))

    def snr_needed(self, scenario, settings, *, ber, precision):
        self.searches.append((scenario, settings, ber))
        value = self.needs(scenario) + math.log10(1e-3 / ber) / self.decades
        return SimpleNamespace(value=value, interval=(value - precision, value + precision))


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_papers_examples_are_recomputed(name):
    assert EXAMPLES[name]()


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
    bench = Bench(KnownLab({"ours": 5 - gain_db, "theirs": 5}.get))
    ours, theirs = (System.of(name, name, SIZE).to_within(0.1) for name in ("ours", "theirs"))
    assert bench.better("", "", 1e-3, [ours], [theirs]).verdict == better
    assert bench.better("", "", 1e-3, [ours], [theirs], by=1).verdict == better_by_1
    assert bench.alike("", "", 1e-3, ours, [theirs], 0.5).verdict == alike
    assert len(bench.lab.searches) == 2


def test_systems_that_never_meet_the_target_decide_nothing_between_them():
    bench = Bench(KnownLab(lambda _: math.inf))
    one, other = (System.of(name, name, SIZE) for name in "ab")
    assert bench.better("", "", 1e-3, [one], [other]).verdict == "undecided"
    assert list(bench.curve(one)) == list(range(1, 14))


def test_a_curve_takes_finer_steps_down_a_cliff():
    bench = Bench(KnownLab(lambda _: 3.6, decades=8))
    assert list(bench.curve(System.of("", "", SIZE))) == [1, 2, 3, 3.5, 3.75]
    assert bench.lab.runs == [1, 2, 3, 4, 3.5, 3.75]


@pytest.mark.parametrize("full", [False, True])
def test_every_claim_states_its_error_rate_and_names_real_settings(full, monkeypatch):
    monkeypatch.setattr(butterfly, "claims", lambda _: ())
    monkeypatch.setattr(System, "bound", lambda _, ebn0_db: 10.0**-ebn0_db)
    lab = KnownLab(lambda scenario: 5 if scenario.startswith("ffma") else 2, full=full)
    _, *items = claims(lab)
    findings = [item for item in items if isinstance(item, Finding)]
    rates = {finding.claim.rpartition(" at BER ")[2] for finding in findings}
    assert rates == ({"1e-05"} if full else {"1e-03", "1e-04", "1e-05"})
    rivalry = [finding.verdict for finding in findings if "FF-CCMA beat " in finding.claim]
    assert rivalry == ["does not hold"] * 6
    assert sum(isinstance(item, Chart) for item in items) == 8
    for scenario, settings, _ in lab.searches:
        assert Scenario.load(scenario, settings)["users"] == settings["users"]
