"""The keys of the air: spellings, bad values, limits, and what the conformance check makes of them."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pytest

from cochannel import nodes
from cochannel.orchestrator import Scenario, check_scheme, run
from cochannel.orchestrator.errors import InputError
from cochannel.orchestrator.scenario import build
from support.bpsk import BaseStation, Bpsk, User, counted, scheme_of, traced

SMALL = {"users": 4, "bits": 10, "batch_trials": 12}
CLARKE = {"channel.fading": "clarke"}
INVERSION = {"channel.fading": "rayleigh", "channel.power_control": "inversion"}
EVERYTHING = CLARKE | {
    "channel.profile": "vehicular-a",
    "channel.user_gain_db": [0, -1, 2, 3],
    "channel.carrier_offset_hz": 30,
    "channel.timing_offset_us": 0.3,
    "channel.gain_error_db": 1,
    "scheme.antennas": 2,
    "cells": 7,
    "activity": 0.8,
}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"channel.doppler_hz": -1}, "channel.doppler_hz must be greater than or equal to 0, but it is -1"),
        (CLARKE | {"channel.doppler_hz": 3e5}, "channel.doppler_hz is 300000, but it must be under half"),
        (CLARKE | {"channel.doppler_hz": 3e4}, "channel.doppler_hz is 30000, but the fading outruns"),
        (
            {"channel.user_gain_db": [0, 1]},
            "channel.user_gain_db must have one value for each of the 4 users",
        ),
        ({"channel.user_gain_db": []}, "channel.user_gain_db must be a number or a list"),
        ({"channel.user_gain_db": [0, 1, "x", 2]}, "channel.user_gain_db must be a number or a list"),
        ({"channel.user_gain_db": True}, "channel.user_gain_db must be a number or a list"),
        ({"channel.user_gain_db": float("nan")}, "channel.user_gain_db must be a number or a list"),
        ({"channel.user_gain_db": 400}, "channel.user_gain_db must be .* from -100 to 100"),
        ({"channel.carrier_offset_hz": [5]}, "channel.carrier_offset_hz must have one value for each"),
        ({"channel.carrier_offset_hz": 3e5}, "channel.carrier_offset_hz is 300000, but past half"),
        ({"channel.timing_offset_us": -1}, "channel.timing_offset_us must be a spread of at least 0"),
        ({"channel.profile": "tdl-d"}, "channel.profile must be one of pedestrian-a, "),
        ({"channel.profile": [0, 100, 200]}, "channel.profile must be one of .* pairs"),
        ({"channel.profile": [[n, 0] for n in range(129)]}, "channel.profile must have at most 128 paths"),
        ({"channel.profile": [[-5, 0], [0, 0]]}, "channel.profile must have delays from 0"),
        ({"channel.profile": [[0, 300], [0, -3]]}, "channel.profile must list .* with the delays rising"),
        ({"channel.profile": [[0, 0], [3e-7, -3]]}, "channel.profile must have its delays in nanoseconds"),
        ({"channel.profile": {"delays_ns": [0, 5], "powers_db": [0]}}, "channel.profile must have as many"),
        ({"channel.profile": "vehicular-b", "symbol_rate": 1e9}, "channel.profile is .* over 4096 samples"),
        ({"channel.profile": "tdl-a30", "scheme.waveform": "single-carrier"}, "only OFDM equalises"),
        ({"scheme.prefix_us": 8000, "channel.timing_offset_us": 1}, "scheme.estimator is pilots, but"),
        ({"scheme.antennas": 65}, "scheme.antennas must be less than or equal to 64"),
        (INVERSION | {"scheme.antennas": 2}, "channel.power_control is inversion, but .* scheme.antennas"),
        ({"cells": 6}, "cells must be one of 1, 7, 19"),
        ({"cells": 127, "users": 600, "batch_trials": None}, "cells is 127, but .* at most 65536 users"),
        ({"activity": 0}, "activity must be greater than"),
    ],
)
def test_a_bad_value_is_refused_by_its_key(settings, message):
    with pytest.raises(InputError, match=message):
        build(Scenario.load(Bpsk, SMALL | settings))


def test_echoes_past_a_chosen_prefix_draw_a_warning():
    echoes = {"channel.profile": "vehicular-b"}
    (warning,) = scheme_of(echoes | {"scheme.prefix_us": 4}).warnings()
    assert warning.startswith("scheme.prefix_us is 4, but the echoes of channel.profile last 20 µs")
    assert not scheme_of(echoes | {"scheme.prefix_us": 20}).warnings()
    assert not scheme_of(echoes).warnings()


@pytest.mark.parametrize(
    ("key", "spellings"),
    [
        ("channel.user_gain_db", [[0, -3, 1, 2], "0, −3, 1, 2", "[0 -3 1 2]", np.array([0, -3, 1, 2])]),
        ("channel.user_gain_db", [-3, [-3], "-3", [-3] * 4]),
        (
            "channel.profile",
            [
                "pedestrian-a",
                "Pedestrian A",
                [[0, 0], [110, -9.7], [190, -19.2], [410, -22.8]],
                "[0 0; 110 -9.7; 190 -19.2; 410 -22.8]",
                {"delays_ns": [0, 110, 190, 410], "powers_db": [0, -9.7, -19.2, -22.8]},
            ],
        ),
    ],
)
def test_every_spelling_gives_the_same_counts(key, spellings, tmp_path):
    expected = counted(SMALL | {"ebn0_db": 0, key: spellings[0]})
    for spelling in spellings[1:]:
        assert counted(SMALL | {"ebn0_db": 0, key: spelling}) == expected
        check_scheme(Scenario.load(Bpsk, SMALL | {key: spelling}), ["show"])


@pytest.mark.slow
@pytest.mark.parametrize("air", [{}, EVERYTHING, INVERSION | {"cells": 7}, {"quadrature": True}])
def test_a_scheme_that_only_names_its_waveform_conforms(air):
    check_scheme(
        Scenario.load(Bpsk, SMALL | air), None if len(air) < 2 else ["grouping", "extreme-snr", "noise"]
    )


class Deaf(Bpsk):
    name: ClassVar[str] = "test-deaf-to-the-air"

    def network(self):
        return Bpsk(users=self.users, bits=self.bits, batch_trials=self.batch_trials).network()


@dataclass(frozen=True)
class GainBlindFrontEnd:
    front_end: nodes.FrontEnd

    def receive(self, turn):
        reception = self.front_end.receive(turn)
        return replace(reception, gains=np.ones_like(reception.gains))


class GainBlind(Bpsk):
    name: ClassVar[str] = "test-gain-blind"

    def network(self):
        radio = self.own_radio()
        station = BaseStation(GainBlindFrontEnd(radio.front_end))
        return radio.uplink(nodes.Traffic(self.users, 12, self.bits), User(self.users, False), station)


@pytest.mark.parametrize(
    ("scheme", "fault"),
    [(Deaf, "channel.profile has no effect"), (GainBlind, r"rayleigh.* the bit error rate is 0\.[45]")],
)
def test_the_check_finds_a_scheme_that_ignores_the_air(scheme, fault):
    with pytest.raises(AssertionError, match=fault):
        check_scheme(Scenario.load(scheme, SMALL), ["air"])


@pytest.mark.parametrize("air", [{}, CLARKE])
def test_a_transmitter_that_does_not_fit_its_medium_is_refused_when_the_network_is_built(air):
    radio = scheme_of(air).own_radio()
    with pytest.raises(ValueError, match="population users emits complex symbols, but .* accepts symbols"):
        radio.uplink(nodes.Traffic(1, 1, 100), User(1, quadrature=True), BaseStation(radio.front_end))


@pytest.mark.parametrize(
    "settings", [{"cells": 7}, {"activity": 0.5}, {"channel.power_control": "inversion"}]
)
def test_what_belongs_to_an_uplink_is_refused_elsewhere(settings):
    with pytest.raises(ValueError, match=f"{next(iter(settings))} is .* an uplink of one slot"):
        scheme_of(settings).own_radio().medium()


@pytest.mark.parametrize(
    ("air", "gaussian"),
    [({}, True), ({"quadrature": True}, True), (CLARKE, False), ({"activity": 0.5}, False)]
    + [({key: 7}, False) for key in ("cells", "scheme.antennas", "channel.user_gain_db", "scheme.prefix_us")],
)
def test_the_gaussian_limits_hold_only_in_plain_air(air, gaussian):
    scheme = scheme_of(SMALL | air)
    assert scheme.has_gaussian_channel(scheme.network()) is gaussian


@pytest.mark.ray
def test_counts_are_the_same_in_every_placement():
    """Fading, antennas and cells, with one user a cell so that an actor for each node stays affordable."""
    air = EVERYTHING | {"users": 1, "channel.user_gain_db": -1, "batch_trials": 50}
    scenario = Scenario.load(Bpsk, SMALL | air).with_stop(bits=5000)
    inline, packed, apart = (run(scenario, placement=name).counts for name in ("inline", "packed", "actors"))
    assert inline.bits.errors > 0
    assert inline == packed == apart


def test_perfect_knowledge_reveals_the_near_far_gains():
    settings = SMALL | {"channel.gain_error_db": 4, "scheme.estimator": "perfect", "batch_trials": 500}
    radio = scheme_of(settings).own_radio()
    gains = radio.front_end.of_signals(traced(settings)[0].heard[0, "base_stations"]).gains
    assert not radio.equal_gains
    assert np.std(20 * np.log10(abs(gains))) == pytest.approx(4, rel=0.06)
