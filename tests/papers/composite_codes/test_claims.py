import pytest

from cochannel.orchestrator import Scenario, run
from cochannel.papers.composite_codes.claims import acquisition_claims
from support.labs import FAILS, HOLDS, UNDECIDED, ScriptedLab, not_holding, rate, verdicts


@pytest.mark.slow
def test_majority_logic_beats_ward_but_not_correlation():
    def short_run(scenario, settings):
        close = settings["scheme.method"] != "correlation" and settings["snr_db"] in (-19, -17)
        short = {"stop.bits": 1, "batch_trials": 3000 if close else 150}
        return run(Scenario.load(scenario, settings | short), placement="inline")

    assert verdicts(acquisition_claims(ScriptedLab(short_run))) == [HOLDS, FAILS] * 2


@pytest.mark.parametrize(("preamble", "first"), [([3, 7, 31], 0), ([1023], 2)])
@pytest.mark.parametrize(
    ("method", "snr_db", "bler", "flipped"),
    [
        ("ward", -19, 0.05, {0: FAILS}),
        ("ward", -6, 0.05, {0: FAILS}),
        ("ward", -11, 0.1, {0: UNDECIDED}),
        ("ward", -21, 0.05, {}),
        ("correlation", -19, 0.05, {1: FAILS}),
        ("correlation", -19, 0.1, {1: UNDECIDED}),
    ],
)
def test_each_verdict_follows_its_own_measurement(preamble, first, method, snr_db, bler, flipped):
    """Majority logic fails a tenth of its attempts and the others half, but for one point."""

    def point(_, settings):
        value = 0.1 if settings["scheme.method"] == "majority" else 0.5
        if [settings[key] for key in ("scheme.preamble", "scheme.method", "snr_db")] == [
            preamble,
            method,
            snr_db,
        ]:
            value = bler
        return rate(value, figures={"operations_per_attempt": 1})

    expected = {first + place: verdict for place, verdict in flipped.items()}
    assert not_holding(acquisition_claims(ScriptedLab(point))) == expected
