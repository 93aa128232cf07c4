"""Axes as people type them."""

import warnings
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cochannel.orchestrator import InputError
from cochannel.orchestrator.scenario.axes import parse_axes


def values(text, key="ebn0_db", scenario="ldpc-link"):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return parse_axes([f"{key}={text}"], [scenario])[key]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0:4:2", [0, 2, 4]),
        ("0:10:3", [0, 3, 6, 9]),
        ("-10:10:10", [-10, 0, 10]),
        ("-4:2:2", [-4, -2, 0, 2]),
        ("-10:2:3", [-10, -7, -4, -1, 2]),
        ("4:0:-2", [4, 2, 0]),
        ("5:5:1", [5]),
        ("-10to2by10", [-10, 0]),
        ("0 to 1 by 0.5, 3", [0, 0.5, 1, 3]),
        ("\N{MINUS SIGN}2:\N{MINUS SIGN}1:0.5", [-2, -1.5, -1]),
        ("\N{EN DASH}1,1e\N{MINUS SIGN}1", [-1, 0.1]),
        ("[1,2,3]", [1, 2, 3]),
        ("[1 2.5 -3]", [1, 2.5, -3]),
        ("(1, 2)", [1, 2]),
        ("[0:4:2]", [0, 2, 4]),
    ],
)
def test_an_axis_with_one_reading_gets_it_silently(text, expected):
    assert values(text) == expected


@pytest.mark.parametrize(
    ("text", "swapped"),
    [
        ("0:0.5:4", "0:4:0.5"),
        ("50:50:300", "50:300:50"),
        ("10:-1:0", "10:0:-1"),
        ("-10:1:-2", "-10:-2:1"),
        ("[0:1:3.01]", "0:3.01:1"),
        ("7,0:0.25:1", "0:1:0.25"),
    ],
)
def test_a_range_that_makes_sense_only_as_matlab_reads_it_is_refused_with_the_swapped_form(text, swapped):
    with pytest.raises(InputError, match=f"first:last:step.*write {swapped} or"):
        values(text)


def test_a_range_that_is_likelier_matlabs_keeps_its_meaning_and_shows_both():
    with pytest.warns(UserWarning, match="only -10, 0. For the 11 points -10, -8, ... 10, write -10:10:2"):
        assert parse_axes(["snr_db=-10:2:10"]) == {"snr_db": [-10, 0]}


@settings(derandomize=True, max_examples=300, database=None)
@given(st.integers(-80, 80), st.integers(1, 20), st.integers(4, 40))
def test_no_matlab_range_that_ends_above_its_step_silently_gives_other_points(first, step, steps):
    last = first + step * steps
    meant = [float(Fraction(first + step * index, 4)) for index in range(steps + 1)]
    try:
        read = values(f"{first / 4}:{step / 4}:{last / 4}")
    except (InputError, UserWarning):
        return
    # With a last value under the step, such as -9:2:1, ours is the finer and likelier reading.
    assert read == meant or 0 < last < step


@pytest.mark.parametrize("text", ["1:10", "0:1:nan", "0:1e999999:1", "0to4", "1:2:3:4"])
def test_a_broken_range_names_both_forms(text):
    with pytest.raises(InputError, match="first:last:step or FIRSTtoLASTbySTEP"):
        values(text)


def test_brackets_stay_one_value_for_a_key_that_takes_a_list():
    assert values("[53,75]", "scheme.generators", "idma") == [[53, 75]]
    assert values("[53,75],[5,7]", "scheme.generators", "idma") == [[53, 75], [5, 7]]
