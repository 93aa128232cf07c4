from types import SimpleNamespace

import pytest

from cochannel.nodes import Counts
from cochannel.orchestrator import Scenario
from cochannel.papers.csdma import claims
from support.labs import FAILS, HOLDS, UNDECIDED, ScriptedLab, crossing, not_holding, rate, verdicts

TIMING, NEAR_FAR, ENERGY, PILOT, FULL_CELLS, OUR_CONDITIONS, FACTOR = range(7)
AS_PROMISED = {
    ("csdma-uplink", "guard", 4): 1e-2,
    ("csdma-uplink", "guard", 8): 1e-3,
    ("csdma-downlink", "guard", 0): 1e-1,
    ("csdma-downlink", "guard", 4): 1e-2,
    ("pilot", 10): 4.5,
    ("pilot", 50): 2.5,
    ("pilot", 100): 2.2,
    ("csdma", "always"): 52,
    ("csdma", "half"): 52,
    ("csdma", "spurts"): 70,
    ("ds-cdma", "always"): 20,
    ("ds-cdma", "half"): 40,
}


def measured(changes):
    answers = AS_PROMISED | changes

    def point(name, settings):
        return rate(answers.get((name, "guard", settings.get("scheme.guard_shifts")), 0.3))

    def search(name, settings):
        scenario = Scenario.load(name, settings)
        if name == "csdma-uplink":
            return crossing(answers["pilot", scenario["scheme.pilot_ratio"]], 0.1)
        case = "always" if scenario["scheme.voice_activity"] == 1 else "half"
        if settings.get("scheme.slot_assignment") == "talk-spurt":
            case = "spurts"
        users = 200 if "scheme.turbo_passes" in settings else answers[scenario["scheme.name"], case]
        return crossing(users, 1, [SimpleNamespace(counts=Counts(), figures={"other_cell_factor": 0.5})])

    return list(claims.air_claims(ScriptedLab(point, search)))


def test_every_claim_holds_on_the_promised_measurements():
    assert verdicts(measured({})) == [HOLDS] * 7


@pytest.mark.parametrize(
    ("changes", "flipped"),
    [
        ({("csdma-uplink", "guard", 8): 2e-2}, {TIMING: FAILS}),
        ({("csdma-uplink", "guard", 8): 1e-2}, {TIMING: UNDECIDED}),
        ({("csdma-downlink", "guard", 4): 0.2}, {NEAR_FAR: FAILS}),
        ({("pilot", 10): 5.0}, {ENERGY: FAILS}),
        ({("pilot", 10): 4.0}, {ENERGY: FAILS}),
        ({("pilot", 10): 4.8}, {ENERGY: UNDECIDED}),
        ({("pilot", 50): 3.8, ("pilot", 100): 3.7}, {PILOT: FAILS}),
        ({("pilot", 100): 1.2}, {PILOT: FAILS}),
        ({("csdma", "always"): 49}, {FULL_CELLS: FAILS}),
        ({("csdma", "always"): 51}, {FULL_CELLS: UNDECIDED}),
        ({("csdma", "spurts"): 52}, {OUR_CONDITIONS: FAILS}),
        ({("ds-cdma", "always"): 24}, {FACTOR: UNDECIDED}),
        ({("ds-cdma", "always"): 26}, {FACTOR: FAILS}),
        ({("ds-cdma", "always"): 26, ("ds-cdma", "half"): 30}, {}),
    ],
)
def test_each_verdict_follows_its_own_measurement(changes, flipped):
    assert not_holding(measured(changes)) == flipped


def test_voice_activity_and_talk_spurts_do_not_decide_the_papers_capacity():
    flipped = not_holding(measured({("csdma", "always"): 34, ("ds-cdma", "always"): 22}))
    assert flipped == {FULL_CELLS: FAILS, FACTOR: FAILS}
