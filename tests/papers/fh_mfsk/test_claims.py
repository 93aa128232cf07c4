import pytest

from cochannel.orchestrator import Scenario
from cochannel.papers.fh_mfsk import claims
from support.labs import FAILS, HOLDS, UNDECIDED, ScriptedLab, crossing, not_holding, rate, verdicts

CONVENTIONAL_BOUND, TIMOR_BOUND, CLEAN_GAIN, FADED_GAIN = range(4)
AS_PROMISED = {
    "conventional ber": 5e-4,
    "timor ber": 5e-4,
    "conventional clean": 200,
    "timor clean": 320,
    "conventional rayleigh": 100,
    "timor rayleigh": 160,
    "tolerant rayleigh": 100,
}


def measured(changes):
    answers = AS_PROMISED | changes

    def point(_, settings):
        return rate(answers.get(f"{settings.get('scheme.decoder')} ber", 0.1))

    def search(name, settings):
        scenario = Scenario.load(name, settings)
        decoder = "tolerant" if "scheme.allowed_misses" in settings else scenario["scheme.decoder"]
        return crossing(answers.get(f"{decoder} {settings.get('channel.model', 'clean')}", 450), 2)

    return list(claims.air_claims(ScriptedLab(point, search)))


def test_every_claim_holds_on_the_promised_measurements():
    assert verdicts(measured({})) == [HOLDS] * 4


@pytest.mark.parametrize(
    ("changes", "flipped"),
    [
        ({"conventional ber": 1.2e-3}, {CONVENTIONAL_BOUND: FAILS}),
        ({"conventional ber": 1e-3}, {CONVENTIONAL_BOUND: UNDECIDED}),
        ({"timor ber": 1.05e-3}, {TIMOR_BOUND: FAILS}),  # the bounds are 9.95e-4 and 9.20e-4
        ({"timor clean": 290}, {CLEAN_GAIN: FAILS}),
        ({"timor clean": 300}, {CLEAN_GAIN: UNDECIDED}),
        ({"conventional clean": 220}, {CLEAN_GAIN: FAILS}),
        ({"timor rayleigh": 140}, {FADED_GAIN: FAILS}),
        ({"timor rayleigh": 150}, {FADED_GAIN: UNDECIDED}),
        ({"conventional rayleigh": 120}, {FADED_GAIN: FAILS}),
        ({"timor rayleigh": 100, "tolerant rayleigh": 160}, {}),
    ],
)
def test_each_verdict_follows_its_own_measurement(changes, flipped):
    assert not_holding(measured(changes)) == flipped
