"""Studies of several scenarios, and tuning."""

import asyncio
import json
import warnings

import pytest

from cochannel.orchestrator import InputError, Scenario, capacity, run, snr_needed, sweep
from support.coin import Coin
from support.commands import cochannel

INLINE = {"placement": "inline"}
RIVALS = ["ffma-tdma", "idma", "polar-spreading", "tdma"]


class Die(Coin):
    name = "die"
    faces: int = 6

    @property
    def true_ber(self):
        return super().true_ber * self.faces / 6


def coin(**settings):
    return Scenario.load(Coin, {"knee": 3, "slope": 2, "batch_trials": 500, **settings})


def die(**settings):
    return Scenario.load(Die, {"knee": 2, "slope": 2, "batch_trials": 500, **settings})


def records(folder, kind):
    lines = (folder / "journal.jsonl").read_text().splitlines()
    return [record for record in map(json.loads, lines) if record["type"] == kind]


def messages(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    return result, "\n".join(str(warning.message) for warning in caught)


pytestmark = pytest.mark.filterwarnings("ignore:the scenarios are not on equal terms")


def test_several_scenarios_share_a_folder_that_continues_and_grows(tmp_path):
    def study(scenarios, bits):
        return sweep(scenarios, {"users": [2, 3]}, bits=bits, out=tmp_path, **INLINE)

    study([coin()], 2e4)
    both = study([die(), coin()], 6e4)
    assert [(result.scenario, result.point) for result in both] == [
        (name, {"users": users}) for name in ("die", "coin") for users in (2, 3)
    ]
    assert both[1].counts == run(die(users=3), bits=6e4, **INLINE).counts
    assert [result.counts for result in study(die(), 6e4)] == [result.counts for result in both[:2]]
    assert len(records(tmp_path, "batch")) == sum(result.counts.batches for result in both)
    assert Scenario.load(tmp_path / "scenario-2.toml")["faces"] == 6
    with pytest.raises(InputError, match="different scenario named die: there faces is 6, and here it is 4"):
        study([coin(), die(faces=4)], 1)


def test_scenarios_of_one_name_are_told_apart_and_a_double_is_refused():
    results = sweep([coin(knee=2), coin(title="Wide"), coin(knee=4)], {}, bits=1, **INLINE)
    assert [result.scenario for result in results] == ["coin 1", "Wide", "coin 3"]
    with pytest.raises(InputError, match="same scenario twice"):
        sweep([coin(), coin(title="Again")], {}, **INLINE)


def test_a_key_that_only_some_scenarios_have_goes_to_those():
    results, said = messages(lambda: sweep([coin(), die()], {"faces": iter([3, 12])}, bits=1, **INLINE))
    assert "--over faces applies only to die: there is no such key in coin" in said
    assert [result.point for result in results] == [{}, {"faces": 3}, {"faces": 12}]
    own = sweep([coin(), die()], {"die:users": [5], "users": [2]}, bits=1, **INLINE)
    assert [result.users for result in own] == [2, 5]
    with pytest.raises(InputError, match="unknown key fases"):
        sweep([coin(), die()], {"fases": [3]}, **INLINE)
    with pytest.raises(InputError, match="dice:faces names no scenario of this study; did you mean die"):
        sweep([coin(), die()], {"dice:faces": [3]}, **INLINE)


def test_a_curve_ends_where_its_scheme_is_full():
    results, said = messages(lambda: sweep([coin(seats=3), die()], {"users": [3, 4]}, bits=1, **INLINE))
    assert [(result.scenario, result.users) for result in results] == [("coin", 3), ("die", 3), ("die", 4)]
    assert "coin leaves out users=4: users must be at most 3 (seats)" in said
    with pytest.raises(InputError, match="coin: users must be"):
        sweep([coin(), die()], {"users": [3, 0]}, **INLINE)


def test_the_terms_are_printed_and_their_differences_named():
    def study(**settings):
        rivals = [Scenario.load("ffma-uncoded", settings), Scenario.load("ffma-uncoded", {"title": "Plain"})]
        return messages(lambda: sweep(rivals, {"users": [2]}, bits=1, **INLINE))

    results, said = study(**{"scheme.bits": 5, "ebn0_db": 1, "symbol_rate": 4e6})
    terms = str(results).splitlines()[1].split()
    assert {"2,000,000", "5", "10", "apply"} <= set(terms)
    for text in ("the payload differs at users=2: 5 bits in", "bandwidth", "frame length", "ebn0_db differs"):
        assert text in said
    assert "energy convention" not in said
    assert study(seed=5)[1] == ""


@pytest.mark.parametrize(("other", "warns"), [(20.0, False), (21, True)])
def test_a_whole_number_and_its_float_are_equal_terms(other, warns):
    key = "interferers.0.settings.ebn0_db"
    rivals = [
        Scenario.load("coexistence", {"seed": seed, key: value, "batch_trials": 2})
        for seed, value in enumerate((20, other))
    ]
    _, said = messages(lambda: sweep(rivals, {"users": [2]}, bits=1, **INLINE))
    assert (f"{key} differs" in said) == warns


def test_a_sweep_takes_the_best_setting_and_counts_it_afresh(tmp_path):
    def study():
        tune = {"faces": [60, 6, 12, 0.5]}
        return messages(lambda: sweep(die(), {"users": [2]}, tune=tune, bits=1e6, out=tmp_path, **INLINE))

    (result,), said = study()
    assert result.tuned == {"faces": 6} and "leaves out faces=0.5" in said
    assert result.counts == run(die(users=2), bits=1e6, **INLINE).counts
    points = records(tmp_path, "point")
    stored = records(tmp_path, "batch")
    assert {point["settings"]["seed"] == 1 for point in points if point.get("tuning")} == {False}
    (loser,) = [point["point"] for point in points if point["settings"]["faces"] == 60]
    assert sum(batch["point"] == loser for batch in stored) <= result.counts.batches / 10
    assert (study()[0][0].counts, records(tmp_path, "batch")) == (result.counts, stored)
    assert (tmp_path / "results.csv").read_text().count("\n") == 2


@pytest.mark.slow
@pytest.mark.parametrize("search", [capacity, snr_needed])
def test_a_search_takes_the_best_setting_and_finds_its_answer_afresh(search, tmp_path):
    def study():
        return search(die(), ber=1e-2, tune={"faces": [12, 48, 3, 6]}, precision=0.2, out=tmp_path, **INLINE)[
            0
        ]

    found = study()
    true = 8 if search is capacity else -4 * 1.903  # 1e-3 (users / 2)^2 10^(-snr / 4) / 2 = 1e-2
    assert found.tuned == {"faces": 3} and found.interval[0] <= true <= found.interval[1]
    assert {(point.seed, point.settings["faces"]) for point in found.points} == {(1, 3)}
    faces = [point["settings"]["faces"] for point in records(tmp_path, "point")]
    assert faces.count(48) == 1, "a clear loser costs one point"
    stored = records(tmp_path, "batch")
    assert (study().summary(), records(tmp_path, "batch")) == (found.summary(), stored)


def test_a_setting_that_cannot_meet_the_target_loses():
    (found,) = snr_needed(coin(), ber=1e-2, tune={"floor": [0.05, 0.0]}, precision=1, **INLINE)
    assert (found.tuned, found.outcome) == ({"floor": 0}, "found")
    (found,) = capacity(coin(knee=50), ber=1e-2, tune={"seats": [4, 7, 5]}, **INLINE)
    assert (found.tuned, found.users) == ({"seats": 7}, 7)


@pytest.mark.parametrize(
    ("tune", "message"),
    [
        ({"seed": [1, 2]}, "cannot choose seed"),
        ({"knee": [1, 2]}, "both --over and --tune"),
        (
            {"seats": [0, 0.5]},
            "every value of --tune is refused: with seats=0, users must .*; with seats=0.5",
        ),
    ],
)
def test_what_cannot_be_tuned_is_refused(tune, message):
    with pytest.raises(InputError, match=message):
        sweep(coin(), {"knee": [3]}, tune=tune, **INLINE)


def test_an_axis_without_effect_draws_a_warning():
    scenario = Scenario.load("jammed-link", {"batch_trials": 4})
    with pytest.warns(UserWarning, match="snr_db .*has no effect"):
        sweep(scenario, {"snr_db": [0, 20]}, bits=1, **INLINE)
    _, said = messages(lambda: sweep([coin(), scenario], {"snr_db": [0, 20]}, bits=1, **INLINE))
    assert "\njammed-link: snr_db " in said and "coin: snr_db" not in said


def test_an_event_that_never_comes_draws_a_warning():
    with pytest.warns(UserWarning, match="the event at 9 s has no effect: stop.bits ended the run"):
        run(coin(events=[{"at_seconds": 9, "users": 2}]), bits=1, **INLINE)


def test_studies_work_inside_a_running_event_loop():
    async def notebook():
        return capacity(coin(), ber=1e-2, precision=0.2, **INLINE)

    assert asyncio.run(notebook())[0].outcome == "found"


@pytest.mark.slow
def test_no_rivals_answer_crosses_a_converse():
    question = ["--find", "snr", "--ber", "1e-2", "--precision", 0.5, "--over", "users=3,36"]
    settings = ["--set", "batch_trials=64", "--set", "scheme.iterations=10"]
    done = cochannel("capacity", *RIVALS, *question, *settings, "--placement", "inline", "--json")
    answers = json.loads(done.stdout)
    assert [answer["scenario"] for answer in answers] == [RIVALS[0], *sorted(RIVALS[1:] * 2)]
    for answer in answers:
        assert answer["limits"]["converse"] < answer["value"] < 9
    # Sum capacity at a load of 0.9 bits a symbol, of which 1 - h(0.01) = 0.9192 must get through.
    assert answers[-1]["limits"]["converse"] == pytest.approx(0.768, abs=0.002)
    assert "--set scheme.iterations applies only to ffma-tdma, idma, polar-spreading" in done.stderr
    assert "frame, real symbols" in done.stderr and "not on equal terms" not in done.stderr
