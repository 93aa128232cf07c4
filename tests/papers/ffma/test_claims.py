"""Every comparison, in a world that is as the paper says and in worlds that are not."""

import pytest

from cochannel.nodes.claims import Chart
from cochannel.orchestrator import Scenario
from cochannel.papers.ffma.claims import air_claims
from cochannel.papers.ffma.experiments import System
from support.labs import FAILS, HOLDS, KnownLab, findings


def as_the_paper_says(scenario, settings):
    """An Eb/N0 in dB for each system that puts them in the paper's order."""
    bits = settings["scheme.bits"]
    detector = settings.get("scheme.detector", "bmd")
    if not scenario.startswith("ffma"):
        return 7
    if settings["scheme.length"] == 400:
        suits = "bmd" if bits == 10 else "mpa"
        return 4 if detector == suits else 9
    if scenario == "ffma-noma":
        return 8
    if bits == 100:
        return 2
    if scenario == "ffma-ccma":
        return 2 + (settings["scheme.encoder"] == "serial") + (settings["scheme.power"] == "mbip")
    return 3


def reversed_order(scenario, settings):
    return 11 - as_the_paper_says(scenario, settings)


def with_twins_apart(scenario, settings):
    is_twin = scenario == "ffma-cdma" or settings["scheme.bits"] == 300
    is_twin |= settings.get("scheme.detector") == "mpa-bmd"
    return as_the_paper_says(scenario, settings) + is_twin


def judged(needs, full):
    """The verdicts on the claims that one system is better, and on those that systems are alike."""
    found = findings(air_claims(KnownLab(needs, full=full)))
    alike = [finding.verdict for finding in found if " dB at BER " in finding.claim]
    better = [finding.verdict for finding in found if " dB at BER " not in finding.claim]
    return better, alike


@pytest.fixture(autouse=True)
def _simple_bound(monkeypatch):
    monkeypatch.setattr(System, "bound", lambda _, ebn0_db: 10.0**-ebn0_db)


@pytest.mark.parametrize(("full", "comparisons"), [(False, 23), (True, 22)])
def test_every_verdict_holds_in_the_papers_world_and_fails_in_another(full, comparisons):
    assert judged(as_the_paper_says, full) == ([HOLDS] * comparisons, [HOLDS] * 3)
    assert judged(reversed_order, full) == ([FAILS] * comparisons, [HOLDS] * 3)
    assert judged(with_twins_apart, full)[1] == [FAILS] * 3


def test_short_packets_are_measured_at_the_papers_rate_only_if_their_bound_does_not_settle_it():
    def deep_searches(needs):
        lab = KnownLab(needs)
        list(air_claims(lab))
        return [keys["scheme.bits"] for name, keys, ber in lab.searches if (name, ber) == ("ffma-tdma", 1e-5)]

    assert deep_searches(as_the_paper_says) == [100]
    assert deep_searches(reversed_order) == [100, 10]


@pytest.mark.parametrize("full", [False, True])
def test_every_claim_states_its_error_rate_and_names_real_settings(full):
    lab = KnownLab(as_the_paper_says, full=full)
    items = list(air_claims(lab))
    rates = {finding.claim.rpartition(" at BER ")[2] for finding in findings(items)}
    assert rates == ({"1e-05"} if full else {"1e-03", "1e-04", "1e-05"})
    assert sum(isinstance(item, Chart) for item in items) == 8
    for scenario, settings, _ in lab.searches:
        assert Scenario.load(scenario, settings)["users"] == settings["users"]
