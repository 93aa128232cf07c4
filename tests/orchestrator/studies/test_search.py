"""The capacity search and its mirror, on a scheme whose answer is known exactly and on Timor's."""

import math

import numpy as np
import pytest

from cochannel.orchestrator import InputError, Scenario, capacity, report, snr_needed
from support.coin import Coin
from support.commands import cochannel, cochannel_json


def search(ber=1e-3, **settings):
    (found,) = capacity(Coin(**settings), ber=ber, precision=0.05, placement="inline")
    return found


@pytest.mark.slow
def test_timors_three_decoders_are_found_with_a_fifth_of_a_grids_samples():
    over = "scheme.decoder=conventional,timor,joint"
    curves = cochannel_json("capacity", "fh-mfsk", "--ber", "1e-3", "--over", over, "--placement", "inline")
    # The expected numbers come from an independent simulation of the same three decoders.
    assert [curve["users"] for curve in curves] == pytest.approx([220, 358, 470], rel=0.03)
    for curve in curves:
        (low, high), bits = curve["users_interval"], [point["bits"] for point in curve["points"]]
        assert low <= curve["users"] <= high <= low + 0.02 * curve["users"]
        assert sum(bits) < (512 // 5) * max(bits) / 5


@pytest.mark.slow
def test_the_interval_covers_the_true_capacity():
    scheme = Coin(users=6, knee=10.3, batch_trials=500)
    found = capacity(scheme, ber=1e-2, precision=0.1, over={"seed": range(60)}, placement="inline")
    true = math.floor(10.3 * 10 ** (1 / 8))
    # At a true level of 95 %, more than 8 misses in 60 have a chance of 0.3 %.
    assert sum(not low <= true <= high for low, high in (curve.users_interval for curve in found)) <= 8
    assert {curve.outcome for curve in found} == {"found"}


@pytest.mark.parametrize("start", [1, 200])
def test_the_answer_does_not_depend_on_the_start(start):
    found = search(users=start, knee=8.5, batch_trials=500)
    assert (found.users, found.users_interval, found.monotonic, found.note) == (8, (8, 8), True, "")


def test_a_block_error_rate_can_be_the_target():
    # A spoiled trial, whose chance is 4 BER, leaves a block whole with chance (1 - 2^-21) / 10.5.
    target = 4e-3 * (1 - 1 / 10.5)
    (found,) = capacity(Coin(knee=8.5), bler=target, placement="inline")
    assert (found.metric, found.users) == ("bler", 8)


def test_the_schemes_own_limit_is_reported():
    found = search(knee=100, seats=7)
    assert (found.users, found.outcome) == (7, "limit")
    assert "limit of 7 users (seats)" in str(found)


def test_one_user_already_missing_is_reported():
    found = search(users=10, floor=0.01)
    assert (found.users, found.users_interval, found.outcome) == (0, (0, 0), "unreachable")
    assert "Even one user misses" in str(found)


def test_a_curve_that_is_not_monotonic_is_reported():
    found = search(users=9, knee=10.5, bump_below=9)
    assert (found.users, found.monotonic) == (10, False)
    assert "not monotonic" in found.note


def test_running_out_of_samples_is_reported_and_the_interval_stays_honest():
    (found,) = capacity(Coin(knee=10.5, slope=1), ber=1e-3, max_bits=1e6, placement="inline")
    low, high = found.users_interval
    assert found.outcome == "imprecise" and low <= 10 <= high and high - low > 1


def test_where_samples_run_out_on_a_gentle_slope_all_points_place_the_answer():
    scheme = Coin(knee=1, snr_db=-3, batch_trials=1000)
    found = snr_needed(
        scheme, ber=1e-2, over={"seed": range(12)}, precision=0.05, bits=4e4, placement="inline"
    )
    assert {curve.outcome for curve in found} == {"imprecise"}
    # Points share their draws, so the answer is as uncertain as one of them: 80 bursts, or about 0.22 dB.
    assert np.sqrt(np.mean([(curve.value + 4) ** 2 for curve in found])) < 0.35


@pytest.mark.slow
def test_samples_too_few_to_show_an_error_give_no_estimate(tmp_path):
    (found,) = capacity(Coin, ber=1e-9, bits=1e5, placement="inline", out=tmp_path)
    assert (found.users, found.to_dict()["users"], found.users_interval[0]) == (None, None, 0)
    assert "raise --bits" in found.note and "no estimate [0, " in report(tmp_path).read_text()


def test_a_coarse_answer_lies_on_the_line_between_its_own_points():
    (found,) = capacity("fh-mfsk", ber=1e-3, precision=0.1, placement="inline")
    assert found.users == pytest.approx(358, rel=0.02)


class Gappy(Coin):
    """Allows only powers of two from 2 to 64, or with ``evens`` the even numbers up to 64."""

    name = "gappy"
    users: int = 4
    evens: bool = False

    def user_limit(self):
        return None

    def network(self):
        if self.users not in (range(2, 65, 2) if self.evens else (2, 4, 8, 16, 32, 64)):
            raise ValueError("users must fit")
        return super().network()


@pytest.mark.parametrize(
    ("settings", "users", "outcome"),
    [
        ({"knee": 27}, 16, "found"),
        ({"knee": 11.2, "evens": True}, 10, "found"),
        ({"knee": 2.9, "users": 64}, 2, "found"),
        ({"knee": 500}, 64, "limit"),
        ({"knee": 1.2}, 0, "unreachable"),
    ],
)
def test_gaps_in_the_allowed_users_are_stepped_over(settings, users, outcome):
    (found,) = capacity(Gappy(**settings), ber=1e-3, placement="inline")
    assert (found.users, found.users_interval, found.outcome) == (users, (users, users), outcome)
    assert ("Even 2 users miss" in found.note) == (outcome == "unreachable")


def test_a_search_starts_from_its_neighbours_answer(tmp_path):
    def search(users, **options):
        scheme = Coin(snr_db=40, knee=2, slope=1, batch_trials=500)
        return snr_needed(
            scheme, ber=1e-2, over={"users": users}, precision=0.3, placement="inline", **options
        )

    second, first = search([4, 3], out=tmp_path)
    (alone,) = search([4])
    assert max(point.settings["snr_db"] for point in second.points) < first.value + 3
    assert len(second.points) < len(alone.points)
    assert second.value == pytest.approx(4 * math.log10(0.2), abs=0.3)
    # A curve that is put before the stored ones does not make them start elsewhere.
    assert [found.summary() for found in search([2, 3, 4], out=tmp_path)[1:]] == [
        first.summary(),
        second.summary(),
    ]


def test_the_cap_on_bits_holds_for_a_point_without_errors(monkeypatch):
    monkeypatch.setattr("cochannel.orchestrator.studies.search.MOST_EXPECTED_ERRORS", 1000)
    (found,) = snr_needed(Coin(users=50, knee=50, snr_db=30, batch_trials=20), ber=1e-2, placement="inline")
    assert max(point.bits for point in found.points) == 1000 / 1e-2
    assert found.outcome == "imprecise"
    assert "raise --max-bits. One had 0 errors in 100 trials, and would need about 5e+05 bits" in found.note


def test_an_snr_without_effect_is_not_called_an_error_floor():
    with pytest.raises(InputError, match="the SNR has no effect in this mode of jammed-link"):
        snr_needed("jammed-link", ber=1e-3, placement="inline")


def test_a_stop_rule_that_a_search_ignores_draws_a_warning():
    with pytest.warns(UserWarning, match="stop.block_errors is 5, but has no effect: a search decides"):
        capacity(Scenario.load(Coin, {"stop.block_errors": 5}), ber=0.1, precision=0.5, placement="inline")


@pytest.mark.slow
def test_a_study_is_not_refused_over_users_that_it_replaces():
    small = ["fh-mfsk", "--set", "scheme.bits_per_word=4", "--bits", 1, "--placement", "inline"]
    assert [point["users"] for point in cochannel_json("sweep", *small, "--over", "users=3,5")] == [3, 5]
    assert cochannel_json("capacity", *small, "--ber", "4e\N{MINUS SIGN}1")[0]["users"] == 16
    assert "1.5" in cochannel("capacity", *small, "--ber", 0.4, "--set", "users=1.5", status=2).stderr


def test_the_snr_is_sought_under_the_name_that_the_scenario_gives_it():
    scenario = Scenario.load("fh-mfsk", {"users": 2, "ebn0_db": 8, "batch_trials": 100})
    (found,) = snr_needed(
        scenario, ber=0.1, key="snr", precision=2, max_bits=np.int64(1e4), placement="inline"
    )
    assert found.key == "ebn0_db"


@pytest.mark.parametrize("key", ["channel.jnr_db", "channel.gain_error_db"])
def test_a_key_where_more_is_worse_is_not_searched_as_an_snr(key):
    with pytest.raises(InputError, match=f"but it is {key}; use sweep"):
        snr_needed("fh-mfsk", ber=1e-2, key=key, placement="inline")


@pytest.mark.parametrize("start", [-20, 30])
def test_the_snr_needed_is_found(start):
    scheme = Coin(users=2, knee=2, snr_db=start)
    (found,) = snr_needed(scheme, ber=1e-2, precision=0.2, placement="inline")
    low, high = found.interval
    assert low <= -4 <= high <= low + 0.4 + 1e-9 and found.value == pytest.approx(-4, abs=0.2)


def test_an_error_floor_ends_the_search_for_an_snr():
    (found,) = snr_needed(Coin(floor=0.01), ber=1e-3, placement="inline")
    assert (found.outcome, found.answer) == ("unreachable", "no answer")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give one target"),
        ({"ber": 1e-3, "bler": 0.1}, "give one target"),
        ({"ber": 0}, "--ber must be"),
        ({"ber": math.nan}, "--ber must be"),
        ({"ber": 1e-3, "precision": 0}, "--precision must be"),
        ({"ber": 1e-3, "over": {"users": [1]}}, "cannot vary users"),
    ],
)
def test_a_question_without_an_answer_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        capacity(Coin, placement="inline", **options)
