"""Keys, axes, events and stop rules that are set in vain."""

import re
import warnings
from dataclasses import dataclass
from typing import ClassVar

import pytest

from cochannel.nodes import Network, Slot, Traffic, base_stations, users
from cochannel.orchestrator import Scenario
from cochannel.orchestrator.scenario.catalogue import built_in_scenarios
from cochannel.orchestrator.scenario.cautions import warn_of_vain_settings
from cochannel.orchestrator.scenario.timeline import Timeline
from support.coin import BITS, Bursts, Coin, Plain


def cautions(source, settings, **axes):
    base = Scenario.load(source, settings)
    points = [base.with_settings({key: value}) for key, values in axes.items() for value in values]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warn_of_vain_settings(points or [base], list(axes))
    return [str(warning.message) for warning in caught]


class Lossy(Coin):
    """It has no ``warnings`` of its own."""

    name: ClassVar[str] = "lossy"
    lossy: bool = False
    loss: float = 0.1
    forgotten: int = 3
    width: int | None = None

    def network(self):
        nodes = [users(self.users, Plain()), base_stations(range(self.users), Plain())]
        slot = Slot(["users"], ["base_stations"], Bursts(self.loss if self.lossy else 0.01))
        return Network(Traffic(self.users, 10, self.width or BITS), nodes, [slot], 0.01, 1e6)


@dataclass(frozen=True)
class Holding:
    settings: object

    def propagate(self, air):
        return Bursts(self.settings.loss).propagate(air)


class Held(Lossy):
    name: ClassVar[str] = "held"

    def network(self):
        plain = super().network()
        slot = Slot(["users"], ["base_stations"], Holding(self))
        return Network(plain.traffic, plain.populations, [slot], 0.01, 1e6)


def test_an_idle_key_is_found_without_the_schemes_help_and_so_is_what_keeps_it_idle():
    assert cautions(Lossy, {"loss": 0.2}) == ["loss is 0.2, but has no effect while lossy is False"]
    assert cautions(Lossy, {}, loss=[0.1, 0.2]) == ["loss is varied, but has no effect while lossy is False"]
    (text,) = cautions(Lossy, {"forgotten": 4})
    assert text.startswith("forgotten is 4, but has no effect") and "never read it" in text


def test_a_key_that_acts_anywhere_or_repeats_its_default_is_not_warned_of():
    assert not cautions(Lossy, {"loss": 0.2, "lossy": True})
    assert not cautions(Lossy, {"loss": 0.2}, lossy=[False, True])
    assert not cautions(Lossy, {"loss": 0.2, "events": [{"at_seconds": 1, "lossy": True}]})
    assert not cautions(Lossy, {"forgotten": 3, "width": BITS})


def test_a_node_that_holds_all_the_settings_is_judged_by_the_keys_that_its_code_names():
    assert not cautions(Held, {"loss": 0.2})
    (text,) = cautions(Held, {"forgotten": 4})
    assert text.startswith("forgotten is 4, but has no effect")


@pytest.mark.parametrize("name", built_in_scenarios())
def test_a_built_in_scenario_saved_as_a_file_sets_nothing_in_vain(name, tmp_path):
    (path := tmp_path / "mine.toml").write_text(Scenario.load(name).to_toml())
    assert not cautions(path, {})


def jammed(*events, **more):
    tables = [{"at_seconds": seconds, "channel.p_row": chance} for seconds, chance in events]
    return {"users": 300, "stop.bits": None, "stop.air_seconds": 2, "events": tables} | more


def test_a_phase_shorter_than_a_batch_gets_the_batch_size_that_resolves_it():
    settings = jammed((0.5, 0.3), (0.75, 0))
    (text,) = cautions("fh-mfsk", settings)
    settings["batch_trials"] = int(re.search(r"set batch_trials to (\d+) or fewer", text)[1])
    assert not cautions("fh-mfsk", settings)
    starts = Timeline(Scenario.load("fh-mfsk", settings)).start_seconds()
    assert starts[2] - starts[1] == pytest.approx(0.25, rel=0.1)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (jammed((3, 0.3), batch_trials=10), "the event at 3 s has no effect: stop.air_seconds ends the run"),
        (jammed((1, 0), batch_trials=10), "the event at 1 s has no effect: it sets what is in force"),
        (
            {"stop.air_seconds": 1e9},
            "stop.air_seconds is 1e+09, but has no effect: stop.bits, which is 1e+08",
        ),
        ({"stop.block_errors": 10**8}, "stop.block_errors is 1e+08, but has no effect: stop.bits"),
    ],
)
def test_an_event_or_stop_rule_that_cannot_act_is_warned_of(settings, expected):
    (text,) = cautions("fh-mfsk", settings)
    assert text.startswith(expected)


def test_two_events_that_set_one_key_at_one_time_are_warned_of():
    with pytest.warns(UserWarning, match="two events at 1 s set channel.p_row, so its value 0.1 has no"):
        Scenario.load("fh-mfsk", jammed((1, 0.1), (1, 0.2)))
