"""What is said of a key that does not exist, and of a title under changed keys."""

import pytest

from cochannel.orchestrator import InputError, Scenario
from cochannel.orchestrator.scenario import study_base


def refusal(name, key):
    with pytest.raises(InputError, match=f"unknown key {key} ") as caught:
        Scenario.load(name, {key: 1})
    return str(caught.value)


@pytest.mark.parametrize(
    ("name", "key", "meant"),
    [
        ("fh-mfsk", "usres", "users"),
        ("fh-mfsk", "chips", "scheme.chips"),
        ("fh-mfsk", "scheme.Bits-Per-Word", "scheme.bits_per_word"),
        ("fh-mfsk", "stop.block_error", "stop.block_errors"),
        ("ldpc-link", "ebno_db", "ebn0_db"),
        ("ldpc-link", "EbN0", "ebn0_db"),
    ],
)
def test_a_misspelling_gets_a_hint(name, key, meant):
    assert refusal(name, key).endswith(f"did you mean {meant}?")


@pytest.mark.parametrize(
    ("name", "key", "words"),
    [
        ("ldpc-link", "scheme.rate", ["the keys of [scheme] are", "iterations"]),
        ("ldpc-link", "stop.blocks", ["the keys of [stop] are", "bits, block_errors"]),
        ("csdma-uplink", "channel.p_row", ["doppler_hz", "is a key of fh-mfsk, jammed-link"]),
        ("csdma-uplink", "ecn0_db", ["the keys are", "ebn0_db"]),
    ],
)
def test_any_other_key_gets_those_that_exist_and_the_schemes_that_have_it(name, key, words):
    message = refusal(name, key)
    assert "did you mean" not in message
    assert all(word in message for word in words), message


def test_a_title_shows_what_was_changed_and_never_quotes_an_old_value(tmp_path):
    path = tmp_path / "town.toml"
    path.write_text('title = "CsDMA in 19 cells"\ncells = 19\n[scheme]\nname = "csdma"\n')
    assert Scenario.load(path, {"seed": 4, "cells": 19}).title == "CsDMA in 19 cells"
    assert Scenario.load(path, {"users": 3}).title == "CsDMA in 19 cells (changed: users=3)"
    assert Scenario.load(path, {"cells": 7, "title": "Mine"}).title == "Mine"
    smaller = Scenario.load(path, {"cells": 7})
    assert smaller.title == smaller["title"] == "town (changed: cells=7)"
    assert 'title = "town (changed: cells=7)"' in smaller.to_toml()


def test_a_value_that_only_stands_in_for_an_axis_is_not_in_the_title():
    base = study_base("fh-mfsk", {"scheme.bits_per_word": 5}, {"users": 1})
    assert base["users"] == 1 and "users" not in base.title
    assert "users=7" in base.with_settings({"users": 7}).title


def test_a_built_in_title_gives_way_when_the_system_is_another():
    assert Scenario.load("csdma-cellular", {"cells": 7}).title == "csdma-cellular (changed: cells=7)"
    assert "no channel code" not in Scenario.load("ffma-uncoded", {"scheme.code": "ldpc"}).title
    assert "three" not in Scenario.load("ffma-butterfly", {"users": 2}).title
