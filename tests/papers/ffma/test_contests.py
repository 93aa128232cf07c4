"""The contests' verdicts go either way, and tuning gives every side the same freedom."""

from types import SimpleNamespace

import pytest

from cochannel.orchestrator import Scenario
from cochannel.papers.ffma import contests
from support.labs import FAILS, HOLDS, UNDECIDED, findings, verdicts


class Lab:
    """FFMA needs 4 dB, and a rival ``margin`` more. Tuning takes the last choice."""

    def __init__(self, margin, full=True):
        self.margin, self.full, self.searches = margin, full, []

    def snr_needed(self, scenario, settings, *, ber, precision, tune):
        tuned = {f"scheme.{key}": value for key, value in tune["scheme"][-1].items()} if tune else {}
        self.searches.append((scenario, settings, ber, tuned))
        value = 4 if scenario.startswith("ffma") else 4 + self.margin
        return SimpleNamespace(value=value, interval=(value - 0.1, value + 0.1), points=[], tuned=tuned)


@pytest.mark.parametrize(("margin", "verdict"), [(2, HOLDS), (-1, FAILS)])
def test_every_verdict_follows_the_gap(margin, verdict):
    found = findings(contests.claims(Lab(margin)))
    assert [finding.verdict for finding in found] == [verdict] * 22
    assert all(finding.claim.endswith("at BER 1e-05") for finding in found)
    assert f"gains {margin:+.2f} dB [{margin - 0.2:+.2f}, {margin + 0.2:+.2f}]" in found[0].measured


def test_a_gap_inside_the_intervals_is_undecided():
    assert verdicts(contests.contest(Lab(0.1), (10, 100, 10_000), 1e-3)) == [UNDECIDED] * 8


def test_the_deep_search_runs_what_tuning_chose():
    lab = Lab(1)
    list(contests.contest(lab, (10, 100, 10_000), 1e-5))
    for (_, _, shallow, tuned), (_, settings, deep, _) in zip(
        lab.searches[::2], lab.searches[1::2], strict=True
    ):
        assert (shallow, deep) == (1e-4, 1e-5) and tuned.items() <= settings.items()
    assert sum(bool(tuned) for *_, tuned in lab.searches) == 3


@pytest.mark.parametrize("size", contests.CONTESTS, ids=str)
def test_each_tuned_side_has_four_settings_that_exist(size):
    entries = {entry for match in contests.CONTESTS[size] for entry in (match.ffma, match.rival)}
    assert {len(entry.choices) for entry in entries} == {0, 4}
    for entry in entries:
        for choice in entry.choices:
            keys = entry.system.settings(entry.start_db) | {"scheme": choice}
            assert Scenario.load(entry.system.scenario, keys)["users"] == size[1]
